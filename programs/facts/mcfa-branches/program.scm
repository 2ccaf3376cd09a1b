;; Figure 6 of the m-CFA paper. With m = 0 both calls of `f` bind one `x`, so both branches are taken.
(let ((f (lambda (x) x)))
  (let ((a (f #t))
        (b (f #f)))
    (if a 4 5)))
