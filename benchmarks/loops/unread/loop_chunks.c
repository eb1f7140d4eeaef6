#include <assert.h>
#include <stdio.h>

int main(void)
{
    int size;
    if (scanf("%d", &size) != 1 || size < 0 || size > 1000000000) return 1;
    int sent = 0, packets = 0;
    while (sent < size) {
        int chunk;
        if (scanf("%d", &chunk) != 1 || chunk < 1 || chunk > 512) return 1;
        if (chunk > size - sent) chunk = size - sent;
        sent += chunk;
        packets++;
    }
    assert(sent == size && packets <= size); /* expect: verified for all runs */
    return 0;
}
