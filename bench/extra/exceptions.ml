(* Validates n small expressions, of which about half throw. *)

exception Thrown of int

let rec weigh seed depth =
  if depth > 0 then
    let left = weigh (seed + 1) (depth - 1) in
    left * weigh (seed / 2) (depth - 1)
  else if seed mod 5 = 0 then raise_notrace (Thrown seed)
  else seed mod 7

let rec run n total =
  if n = 0 then total else run (n - 1) (total + try weigh n (n mod 3) with Thrown seed -> seed mod 11)

let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)) 0)
