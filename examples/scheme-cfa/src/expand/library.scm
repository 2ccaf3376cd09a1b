;; The standard procedures that call procedures or walk lists, so that values can be followed
;; through them. Each mention of one is replaced by a copy, so none may mention itself: they loop
;; with named `let`. A call of `call/cc` with one operand, or of `apply` with two, is a form and not
;; a mention. An optional `range` goes unused, as the analysis does not tell indexes apart.

(define call/cc (lambda (receiver) (call/cc receiver)))
(define call-with-current-continuation (lambda (receiver) (call/cc receiver)))

(define apply
  (lambda (procedure first . more)
    (apply procedure
           (let spread ((first first) (more more))
             (if (null? more) first (cons first (spread (car more) (cdr more))))))))

(define map
  (lambda (procedure items . more)
    (define (map-one procedure items)
      (if (pair? items) (cons (procedure (car items)) (map-one procedure (cdr items))) '()))
    (define (column lists) (if (pair? lists) (cons (car (car lists)) (column (cdr lists))) '()))
    (define (tails lists) (if (pair? lists) (cons (cdr (car lists)) (tails (cdr lists))) '()))
    (define (all-pairs? lists)
      (if (pair? lists) (and (pair? (car lists)) (all-pairs? (cdr lists))) #t))
    (if (null? more)
        (map-one procedure items)
        (let next ((items items) (more more))
          (if (and (pair? items) (all-pairs? more))
              (cons (apply procedure (cons (car items) (column more)))
                    (next (cdr items) (tails more)))
              '())))))

(define for-each (lambda (procedure . lists) (apply map (cons procedure lists)) (void)))

(define filter
  (lambda (keep? items)
    (let next ((items items))
      (cond ((null? items) '())
            ((keep? (car items)) (cons (car items) (next (cdr items))))
            (else (next (cdr items)))))))

(define append
  (lambda lists
    (let join ((lists lists))
      (cond ((null? lists) '())
            ((null? (cdr lists)) (car lists))
            (else (let next ((items (car lists)))
                    (if (pair? items)
                        (cons (car items) (next (cdr items)))
                        (join (cdr lists)))))))))

(define reverse
  (lambda (items)
    (let next ((items items) (done '()))
      (if (pair? items) (next (cdr items) (cons (car items) done)) done))))

(define list-tail
  (lambda (items index)
    (let next ((items items) (index index))
      (if (= index 0) items (next (cdr items) (- index 1))))))

(define list-copy (lambda (items) (append items '())))

(define list-ref (lambda (items index) (car (list-tail items index))))

(define last-pair
  (lambda (items)
    (let next ((items items)) (if (pair? (cdr items)) (next (cdr items)) items))))

(define member
  (lambda (wanted items . options)
    (let next ((items items))
      (cond ((null? items) #f)
            ((if (null? options) (equal? wanted (car items)) ((car options) wanted (car items)))
             items)
            (else (next (cdr items)))))))

(define memq (lambda (wanted items) (member wanted items (lambda (one other) (eq? one other)))))
(define memv (lambda (wanted items) (member wanted items (lambda (one other) (eqv? one other)))))

(define assoc
  (lambda (key entries . options)
    (let next ((entries entries))
      (cond ((null? entries) #f)
            ((if (null? options) (equal? key (caar entries)) ((car options) key (caar entries)))
             (car entries))
            (else (next (cdr entries)))))))

(define assq (lambda (key entries) (assoc key entries (lambda (one other) (eq? one other)))))
(define assv (lambda (key entries) (assoc key entries (lambda (one other) (eqv? one other)))))

(define list->vector
  (lambda (items)
    (if (null? items)
        (vector)
        (let ((made (make-vector (length items) (car items))))
          (do ((items items (cdr items)) (index 0 (+ index 1)))
              ((null? items) made)
            (vector-set! made index (car items)))))))

(define vector->list
  (lambda (elements . range)
    (do ((index (- (vector-length elements) 1) (- index 1))
         (items '() (cons (vector-ref elements index) items)))
        ((< index 0) items))))

(define vector-copy (lambda (elements . range) (list->vector (vector->list elements))))

(define vector-map
  (lambda (procedure . vectors)
    (list->vector (apply map (cons procedure (map vector->list vectors))))))

(define vector-for-each
  (lambda (procedure . vectors)
    (apply map (cons procedure (map vector->list vectors))) (void)))

(define string->list
  (lambda (text . range)
    (do ((index (- (string-length text) 1) (- index 1))
         (items '() (cons (string-ref text index) items)))
        ((< index 0) items))))

(define call-with-input-file (lambda (name receiver) (receiver (open-input-file name))))
(define call-with-output-file (lambda (name receiver) (receiver (open-output-file name))))
