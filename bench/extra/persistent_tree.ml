(* Inserts a key into the same search tree n times, and drops each new version. *)

type tree = Leaf | Node of tree * int * tree

let rec insert t (wanted : int) =
  match t with
  | Leaf -> Node (Leaf, wanted, Leaf)
  | Node (left, key, right) ->
      if wanted < key then Node (insert left wanted, key, right)
      else if wanted > key then Node (left, key, insert right wanted)
      else t

let rec depth_of t (wanted : int) depth =
  match t with
  | Leaf -> depth
  | Node (left, key, right) ->
      if wanted = key then depth else depth_of (if wanted < key then left else right) wanted (depth + 1)

let next_random seed = seed * 48271 mod 2147483647
let rec fill count seed t = if count = 0 then t else fill (count - 1) (next_random seed) (insert t seed)

let rec run base n total =
  if n = 0 then total
  else
    let key = n mod 64 * 33554431 in
    run base (n - 1) (total + depth_of (insert base key) key 0)

let () = Printf.printf "%d\n" (run (fill 1000 7 Leaf) (int_of_string Sys.argv.(1)) 0)
