int same(int n) {
    //FACT[k=all]: An unsigned end is not negative. /* expect: no fact */
    //  check: FORALL(i, 0, (unsigned long)-1, 0)
    //FACT[k=all]: Nor is an unsigned start. /* expect: no fact */
    //  check: FORALL(i, (unsigned long)-2, (unsigned long)-1, 0)
    //FACT[k=all]: A negative end leaves nothing. /* expect: verified */
    //  check: FORALL(i, 0, -1, 0)
    return n;
}
