#include <assert.h>
#include <widgetkit.h>

static int mode;

static int half(int n) {
    assert(n == 2); /* expect: not verified */
    return n / 2;
}

static int third(int n) {
    assert(n == 3); /* expect: not verified */
    return n / 3;
}

static int quarter(int n) {
    assert(n == 4); /* expect: not verified */
    return n / 4;
}

void on_event(void) { mode = wk_read() + half(WK_SIZE); }
WK_HANDLER(click) { third(1); }
struct wk_plugin plugin = {WK_VERSION, quarter};

int run(void) {
    assert(mode == 0); /* expect: not verified */
    return half(2) + third(3) + quarter(4);
}
