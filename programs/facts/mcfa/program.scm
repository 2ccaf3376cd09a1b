;; The program that these facts describe. Each id says which expression it is.
;; With m = 0 the two calls of `identity` share `x`, so both branches are taken.
(let ((identity (lambda (x) x)))
  (let ((yes (identity #t))
        (no (identity #f)))
    (if yes
        (call/cc (lambda (k) (+ 1 (k 4))))
        (set! no 5))))
