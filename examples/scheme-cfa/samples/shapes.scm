;; Procedures that travel through a list, a fold and a continuation.
(define (square side) (* side side))
(define (circle radius) (* 3 radius radius))
(define (triangle side) (quotient (square side) 2))

(define shapes (list (cons square 4) (cons circle 2)))

(define (area shape) ((car shape) (cdr shape)))

(define (fold combine total items)
  (if (null? items)
      total
      (fold combine (combine total (car items)) (cdr items))))

(call/cc
  (lambda (give-up)
    (define (add total next)
      (if (> next 100) (give-up 'too-big) (+ total next)))
    (fold add 0 (map area shapes))))
