(* The twin of hash_maps.lgy. *)

let next_random seed = seed * 48271 mod 2147483647

let churn count key_of =
  let counts = Hashtbl.create 16 in
  let seed = ref 42 and found = ref 0 in
  for step = 0 to count - 1 do
    let key = key_of (!seed mod (count / 10 + 1)) in
    if step mod 8 = 7 then Hashtbl.remove counts key
    else if step mod 2 = 0 then
      Hashtbl.replace counts key (Option.value (Hashtbl.find_opt counts key) ~default:0 + step mod 100)
    else found := !found + Option.value (Hashtbl.find_opt counts key) ~default:0;
    seed := next_random !seed
  done;
  Hashtbl.fold (fun _ value total -> total + value) counts (!found + Hashtbl.length counts)

let () =
  let count = int_of_string Sys.argv.(1) in
  print_endline (string_of_int (churn count (fun n -> n)));
  print_endline (string_of_int (churn (count / 4) (fun n -> (n / 1000, n mod 1000))))
