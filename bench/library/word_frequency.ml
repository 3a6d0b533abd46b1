(* The twin of word_frequency.lgy. It knows only ASCII, and takes every other byte for a letter. *)

module Counts = Hashtbl.Make (String)

let is_in_word = function 'a' .. 'z' | 'A' .. 'Z' | '0' .. '9' | '\128' .. '\255' -> true | _ -> false

let rec skip line position wanted =
  if position < String.length line && is_in_word line.[position] = wanted then skip line (position + 1) wanted
  else position

let rec count_words counts line position =
  let start = skip line position false in
  let stop = skip line start true in
  if start < stop then begin
    let word = String.lowercase_ascii (String.sub line start (stop - start)) in
    (match Counts.find_opt counts word with
     | Some count -> incr count
     | None -> Counts.add counts word (ref 1));
    count_words counts line stop
  end

let () =
  let counts = Counts.create 16 in
  In_channel.fold_lines (fun () line -> count_words counts line 0) () stdin;
  Counts.fold (fun word count ranked -> (- !count, word) :: ranked) counts []
  |> List.sort compare
  |> List.take 10
  |> List.iter (fun (count, word) -> Printf.printf "%d %s\n" (-count) word)
