(* Adds up n numbers from a 48-bit linear congruential generator.
   OCaml's product wraps round, which the mask hides. *)

let next_random seed = ((seed * 25214903917) + 11) land 281474976710655
let rec run n seed total = if n = 0 then total else run (n - 1) (next_random seed) (total + (seed / 65536 mod 100))
let () = Printf.printf "%d\n" (run (int_of_string Sys.argv.(1)) 42 0)
