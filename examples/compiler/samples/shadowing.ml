(* = -97 *)
let x = 1 in
let add_x y = x + y in
let x = 100 in
let pair a b choose = choose a b in
let y = pair (add_x 2) x in
y (fun x y -> x - y)
