(* Interprets a doubly recursive Fibonacci function, applied to n. *)

type expr =
  | Literal of int
  | Variable of int
  | Add of expr * expr
  | Subtract of expr * expr
  | If_less of expr * expr * expr * expr
  | Recursive of expr
  | Apply of expr * expr

type value = Number of int | Closure of expr * value list

let rec look_up scope index =
  match scope with
  | [] -> failwith "unbound variable"
  | head :: tail -> if index = 0 then head else look_up tail (index - 1)

let as_int = function Number n -> n | _ -> failwith "not a number"

let rec eval e scope =
  match e with
  | Literal n -> Number n
  | Variable index -> look_up scope index
  | Add (a, b) -> Number (as_int (eval a scope) + as_int (eval b scope))
  | Subtract (a, b) -> Number (as_int (eval a scope) - as_int (eval b scope))
  | If_less (a, b, yes, no) ->
      if as_int (eval a scope) < as_int (eval b scope) then eval yes scope else eval no scope
  | Recursive body -> Closure (body, scope)
  | Apply (f, a) -> (
      let callee = eval f scope in
      let argument = eval a scope in
      match callee with
      | Closure (body, outer) -> eval body (argument :: callee :: outer)
      | _ -> failwith "not a function")

let again less = Apply (Variable 1, Subtract (Variable 0, Literal less))
let fibonacci = Recursive (If_less (Variable 0, Literal 2, Variable 0, Add (again 1, again 2)))
let () = Printf.printf "%d\n" (as_int (eval (Apply (fibonacci, Literal (int_of_string Sys.argv.(1)))) []))
