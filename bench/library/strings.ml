(* The twin of strings.lgy. *)

let next_random seed = seed * 48271 mod 2147483647

let write_table count seed =
  let output = Buffer.create 16 in
  let seed = ref seed in
  for row = 0 to count - 1 do
    Buffer.add_string output (string_of_int row);
    Buffer.add_string output ", ";
    for place = 0 to 2 + !seed mod 9 do
      Buffer.add_char output (Char.chr (97 + !seed / (place + 1) mod 26))
    done;
    Buffer.add_string output (" ," ^ string_of_int (!seed mod 100000) ^ "\n");
    seed := next_random !seed
  done;
  Buffer.contents output

let lines text = List.filter (fun line -> line <> "") (String.split_on_char '\n' text)

let rewrite line =
  match String.split_on_char ',' line with
  | [row; name; amount] ->
      let name = String.trim name in
      let doubled = 2 * int_of_string amount in
      String.concat ";"
        [(if String.contains name 'a' then String.uppercase_ascii name else name); row; string_of_int doubled]
  | _ -> failwith "a bad line"

let mix hash text = String.fold_left (fun hash code -> (hash * 31 + Char.code code) mod 1000000007) hash text

let () =
  let count = int_of_string Sys.argv.(1) in
  let hash = ref 0 in
  for round = 1 to 20 do
    hash := mix !hash (String.concat "\n" (List.map rewrite (lines (write_table count round))))
  done;
  print_endline (string_of_int !hash)
