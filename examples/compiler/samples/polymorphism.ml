(* = 23 *)
let twice f x = f (f x) in
let not b = if b then false else true in
if twice not true then twice twice (fun n -> n + 5) 3 else 0
