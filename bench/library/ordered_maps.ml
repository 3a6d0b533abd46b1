(* The twin of ordered_maps.lgy. *)

module Entries = Map.Make (Int)

let next_random seed = seed * 48271 mod 2147483647

let () =
  let count = int_of_string Sys.argv.(1) in
  let seed = ref 42 and found = ref 0 and entries = ref Entries.empty in
  for step = 0 to count - 1 do
    let key = !seed mod 100000 in
    if step mod 8 = 7 then entries := Entries.remove key !entries
    else if step mod 2 = 0 then entries := Entries.add key (step mod 100) !entries
    else found := !found + Option.value (Entries.find_opt key !entries) ~default:0;
    seed := next_random !seed
  done;
  let mix key value hash = (hash * 31 + key + value) mod 1000000007 in
  print_endline (string_of_int (Entries.fold mix !entries !found))
