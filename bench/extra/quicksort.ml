(* Sorts n lists of 300 numbers with [filter] and [@], and hashes them. *)

let rec sort = function
  | [] -> []
  | (head : int) :: tail ->
      let smaller = sort (List.filter (fun item -> item < head) tail) in
      smaller @ (head :: sort (List.filter (fun item -> item >= head) tail))

let rec run n hash =
  if n = 0 then hash
  else
    let items = List.map (fun index -> ((index * 7919) + n) mod 1009) (List.init 300 Fun.id) in
    run (n - 1) (List.fold_left (fun hash item -> ((hash * 31) + item) mod 1000003) hash (sort items))

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)) 0)
