int to_the_end(int n) {
    //FACT[k=all]: An unsigned end is not negative. /* expect: no fact */
    //  check: FORALL(i, 0, (unsigned long)-1, 0)
    //FACT[k=all]: A negative end leaves nothing. /* expect: verified */
    //  check: FORALL(i, 0, -1, 0)
    return n;
}

int near_the_end(int n) {
    //FACT[k=all]: An unsigned start is not negative. /* expect: no fact */
    //  check: FORALL(i, (unsigned long)-2, (unsigned long)-1, 0)
    return n;
}
