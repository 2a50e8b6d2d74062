import "../lib/counter"

def two = counter.next >-> counter.next

entry main (x: i32) = x
