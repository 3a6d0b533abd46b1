(* Runs 100 coroutines in turn, each of which yields n times. *)

open Effect
open Effect.Deep

type _ Effect.t += Yield : int -> unit Effect.t
type process = Finished | Waiting of int * (unit, process) continuation

let rec work number left =
  if left > 0 then (
    perform (Yield (number * left));
    work number (left - 1))

let start number turns = match work number turns with () -> Finished | effect Yield arg, k -> Waiting (arg, k)

let rec run front back hash =
  match (front, back) with
  | [], [] -> hash
  | [], _ -> run (List.rev back) [] hash
  | Finished :: tail, _ -> run tail back hash
  | Waiting (arg, k) :: tail, _ -> run tail (continue k () :: back) (((hash * 3) + arg) mod 1000003)

let turns = int_of_string Sys.argv.(1)
let () = Printf.printf "%d\n" (run (List.init 100 (fun number -> start number turns)) [] 0)
