#include <assert.h>
#include <unistd.h>
static int verbose;
int main(int argc, char **argv) {
    int option;
    while ((option = getopt(argc, argv, "vo:")) != -1) {
        assert(option == 'v' || option == 'o' || option == '?' || option == ':'); /* expect: verified */
        if (option == 'v') verbose = 1;
    }
    assert(optind >= 1 && optind <= argc); /* expect: verified */
    assert(verbose == 0 || verbose == 1); /* expect: verified */
    assert(verbose == 0); /* expect: no fact */
    return 0;
}
