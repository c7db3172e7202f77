(* = true *)
let rec forever n = forever n in
let rec even n = n = 0 || 1 < n && even (n - 2) in
(false && forever 0 || even 100) && (true || forever 0)
