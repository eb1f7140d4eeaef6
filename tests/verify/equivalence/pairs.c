/* Model-written pairs of versions. Between guillemets, the base has what is before the bar, and the change what is after.
   A function named same_* must be proved the same. One named differs_* differs on some input, and must not be. */
#include <assert.h>
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct pair { int a, b; };
struct node { struct node *next; int key; unsigned flag : 1, kind : 3; char name[8]; };
struct swapped { «int a, b¦int b, a»; };
extern int first(void), second(void), fill(char *), add(int, int), counter;
extern void note(int), check(int), keep(int *);
extern volatile int port;

int same_early_return(int x, int y) { «int r = 0; if (x > 0) { if (y > 0) r = 1; } return r;¦if (x <= 0) return 0; return y > 0;» }
int differs_on_one_input(unsigned x) { return «x * 2654435761u < 77777u¦x * 2654435761u <= 77777u»; }
int same_where_the_base_is_defined(int x) { return «x + 1 > x¦1»; }
int differs_by_new_overflow(int a, int b) { return «(int)(((long)a + b) / 2)¦(a + b) / 2»; }
int differs_by_unused_overflow(int a) { «¦int unused = a + 1; (void)unused;» return a; }
int differs_by_new_division(int a, int b) { «if (!b) return 0; return a % b * 0;¦return a % b * 0;» }
int differs_by_earlier_read(const int *p) { «if (!p) return 0; return *p;¦int v = *p; if (!p) return 0; return v;» }
int differs_by_reading_on(const char *s) { return «s[0] == 'a' && s[1] == 'b'¦(s[0] == 'a') & (s[1] == 'b')»; }
int differs_by_writing_back(int *p, int v) { «if (v > *p) *p = v;¦*p = v > *p ? v : *p;» return 0; }
int differs_by_read_after_free(int *p) { «int v = *p; free(p); return v * 0;¦free(p); return *p * 0;» }
int differs_before_a_call_that_may_exit(int x) { «check(x); return 9 / x;¦int r = 9 / x; check(x); return r;» }
void same_members_in_another_order(struct pair *p) { «p->a = 1; p->b = 2;¦p->b = 2; p->a = 1;» }
void differs_when_aliased(int *p, int *q) { «*p = 1; *q = 2;¦*q = 2; *p = 1;» }
int differs_when_partly_aliased(int *p, char *q) { «*p = 1; *q = 2; return *p;¦*p = 1; *q = 2; return (void *)p == q ? 2 : 1;» }
int differs_when_a_global_is_aliased(int *p) { «*p = 0; return counter;¦int c = counter; *p = 0; return c;» }
void differs_in_memory_only(struct pair *p) { p->a = 1; p->b = «p->a¦2»; }
int differs_in_errno_only(int x) { if (x < 0) { errno = «EINVAL¦ERANGE»; return -1; } return 0; }
int same_errno(int x) { «if (x < 0) { errno = EINVAL; return -1; } return 0;¦if (x >= 0) return 0; errno = EINVAL; return -1;» }
void differs_in_output_only(int x) { printf(«"%d\n"¦"%u\n"», x); }
void differs_in_order_of_calls(void) { «first(); second();¦second(); first();» }
int differs_by_a_dropped_call(void) { «first();¦» return 0; }
int differs_by_a_second_call(void) { «int r = first(); return r - r;¦int r = first(); return r - first();» }
void differs_in_what_a_callee_sees(int *p) { «*p = 1; first();¦first(); *p = 1;» }
int differs_by_caching_across_a_call(int *p) { «first(); return *p;¦int v = *p; first(); return v;» }
int differs_by_order_of_arguments(void) { «return add(first(), second());¦int a = first(); int b = second(); return add(a, b);» }
int differs_by_order_of_operands(void) { return «first() - second()¦-second() + first()»; }
int same_around_an_unsequenced_call(int x) { «if (!x) return 0; return add(first(), second());¦return x ? add(first(), second()) : 0;» }
void same_merged_calls(int x) { «if (x) note(1); else note(2);¦note(x ? 1 : 2);» }
void same_split_calls(int x) { «note(x ? 1 : 2);¦if (x) note(1); else note(2);» }
void same_free_of_null(char *p) { «if (p) free(p);¦free(p);» }
int same_goto_cleanup(int n)
{
    char *p = malloc(16);
    if (!p) return -1;
    «if (fill(p) < 0) { free(p); return -2; } note(n); free(p); return 0;¦int r = 0; if (fill(p) < 0) { r = -2; goto out; } note(n); out: free(p); return r;»
}
int differs_by_a_leak(void) { char *p = malloc(16); if (fill(p)) { «free(p);¦» return 1; } free(p); return 0; }
size_t same_cached_length(const char *s) { «return strlen(s) > 3 ? strlen(s) : 0;¦size_t n = strlen(s); return n > 3 ? n : 0;» }
size_t differs_by_a_stale_length(char *s) { «s[1] = 0; return strlen(s);¦size_t n = strlen(s); s[1] = 0; return n;» }
int same_buffer(int x) { char b[16]; «if (x) return fill(b); return 0;¦return x ? fill(b) : 0;» }
int same_renamed_buffer(int x) { char «b¦text»[16]; «if (x) return fill(b); return 0;¦return x ? fill(text) : 0;» }
int same_respelled(int «n¦count») { char b[«n¦count»]; return fill(b); }
int differs_by_a_smaller_buffer(void) { char b[«16¦8»]; return fill(b); }
int differs_by_a_shorter_lifetime(void) { «int v = 1; keep(&v);¦{ int v = 1; keep(&v); }» return first(); }
int differs_by_a_lost_initializer(void) { int v «= 0¦»; keep(&v); return v; }
int differs_by_garbage(int x) { int r «= 0¦»; if (x) r = 1; return r; }
int differs_by_an_index(unsigned i) { int t[«5¦4»] = {0}; return i < 5 ? t[i] : 0; }
«¦static void split(int v, int *high, int *low) { *high = v >> 4; *low = v & 15; }»
int same_extracted_helper(int v) { int h, l; «h = v >> 4; l = v & 15;¦split(v, &h, &l);» return h - l; }
static int is_odd(int v) { return v & 1; }
int same_with_an_existing_helper(int v) { return «v & 1¦is_odd(v)» ? 3 : 4; }
static int differs_callee(int v) { return v > «0¦1»; }
int differs_through_its_callee(int v) { return «differs_callee(v)¦!!differs_callee(v)»; }
int same_though_its_callee_differs(int v) { return «differs_callee(v)¦v == 1 || differs_callee(v)»; }
static int differs_compare(const void *a, const void *b) { return *(int *)a «<¦>» *(int *)b; }
void differs_through_a_callback(int *v, size_t n) { qsort(v, n, «4¦sizeof *v», differs_compare); }
static int (*const hooks[])(int) = {differs_callee};
int differs_through_a_table(int v) { return hooks[«0¦1 - 1»](v); }
static const int weights[] = {1, 2, «3¦4»};
int differs_in_a_table(unsigned i) { return «i < 3¦i <= 2» ? weights[i] : 0; }
int same_table_for_a_switch(unsigned i) { «switch (i) { case 0: return 5; case 1: return 9; default: return 0; }¦static const int t[] = {5, 9}; return i < 2 ? t[i] : 0;» }
int differs_in_a_static(void) { static int n = «0¦1»; return n++; }
int differs_by_layout(struct swapped *s) { return s->«a¦b»; }
void same_bit_fields(struct node *n) { «n->flag = 1; n->kind = 2;¦n->kind = 2; n->flag = 1;» }
void differs_in_a_bit_field(struct node *n, unsigned k) { «n->kind = k;¦n->kind = k & 3;» }
void same_memset(struct pair *p) { «p->a = 0; p->b = 0;¦memset(p, 0, sizeof *p);» }
void differs_by_overlap(char *to, char *from) { «memmove¦memcpy»(to, from, 8); }
void differs_by_one_byte(char *to, char *from, size_t n) { memmove(to, from, «n¦n - (n == 1000)»); }
unsigned differs_beside_a_top_bit(unsigned x) { return (x | 1 << 31) + «1¦2»; }
int differs_in_a_shifted_sign(const unsigned char *b) { int v = b[0] << 24 | b[1]; return «v¦v & 0x7fffffff»; }
unsigned differs_by_a_signed_shift(unsigned char b) { return «(unsigned)b << 24¦b << 24»; }
int same_beside_a_signed_shift(unsigned char b, int c) { return «c ? b << 24 : 0¦!c ? 0 : b << 24»; }
int differs_after_an_end_pointer(int x) { int m[2][2], *end = &m[2][0]; (void)end; return x ^ «1¦2»; }
int differs_where_nothing_is_defined(int x) { int most = 2147483647; return (most + 1) ^ x ^ «1¦2»; }
uint32_t differs_in_alignment(const char *p) { uint32_t v; «memcpy(&v, p, 4)¦v = *(const uint32_t *)p»; return v; }
int differs_by_strict_aliasing(int *i, float *f) { *i = 1; «memset(f, 0, 4)¦*f = 0»; return *i; }
int differs_by_a_pun(void) { char b[4] = {1}; int v; «memcpy(&v, b, 4)¦v = *(int *)b»; return v; }
void differs_by_overrunning_a_member(struct node *n, const char *s) { memmove(«(char *)n + 13¦n->name», s, 9); }
struct tail { int n; char rest[4]; };
int differs_past_a_last_array(struct tail *t) { return t ? t->rest[8] + «1¦2» : 0; }
struct __attribute__((packed)) tight { char c; int v; };
int differs_by_unpacking(struct tight *t) { return «t->v¦*(int *)((char *)t + 1)»; }
int differs_by_a_volatile_read(void) { «(void)port;¦» return 0; }
void differs_by_atomicity(int *p) { «__atomic_fetch_add(p, 1, __ATOMIC_SEQ_CST);¦*p = (int)(*p + 1u);» }
void differs_by_restrict(int *«¦restrict» p, int *q) { *p = 1; *q = 2; }
int same_worded_assertion(int x) { if (x) assert(«0¦!"x is zero"»); return x; }
int differs_by_an_assertion(int x) { «¦assert(x);» return x; }
int differs_when_assertions_are_off(void) { «int r = first(); assert(r);¦assert(first());» return 0; }
double same_floats(double a, double b) { «double s = a + b; return s * 2;¦return (b + a) * 2;» }
double differs_in_rounding(double a, double b, double c) { return «a + b + c¦a + (b + c)»; }
int differs_on_nan(double a, double b) { return «a < b¦!(a >= b)»; }
int differs_in_another_configuration(void)
{
#ifdef SOME_OTHER_MACHINE
    note(«1¦2»);
#endif
    return «0¦1 - 1»;
}

long same_for_as_while(const int *v, size_t n) { long s = 0; «for (size_t i = 0; i < n; i++) s += v[i];¦size_t at = 0; while (at < n) { s += v[at]; at++; }» return s; }
int same_wider_index(const char *v, int n) { for («int¦long» i = 0; i < n; i++) if (v[i]) return 1; return 0; }
int same_pointer_for_an_index(const int *v, size_t n) { «for (size_t i = 0; i < n; i++) if (v[i] == 7) return 1;¦for (size_t i = 0; i != n; i++, v++) if (*v == 7) return 1;» return 0; }
void same_countdown(unsigned n) { «for (unsigned i = 0; i < n; i++) first();¦for (unsigned left = n; left; left--) first();» }
struct node *same_list_walk(struct node *n, int key) { «for (; n; n = n->next) if (n->key == key) return n; return NULL;¦while (n && n->key != key) n = n->next; return n;» }
void same_nested(int *m, int n) { for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) { «if (i == j) m[j] = 1; else m[j] = 0;¦m[j] = i == j;» } }
void same_unrolled(char *p) { «for (int i = 0; i < 3; i++) p[i] = 1;¦p[0] = p[1] = p[2] = 1;» }
unsigned differs_after_many_rounds(unsigned n) { unsigned s = 0; for (unsigned i = 0; i < n; i++) s += «1¦1 + (i == 1000000)»; return s; }
void differs_in_a_late_write(int *v, int n) { for (int i = 0; i < n; i++) v[i] = «0¦i == 5000»; }
int differs_by_one_round(const int *v, int n) { for (int i = 0; i «<¦<=» n; i++) if (v[i]) return 1; return 0; }
int differs_by_a_narrow_index(const char *v, size_t n) { for («size_t¦unsigned» i = 0; i < n; i++) if (v[i]) return 1; return 0; }
void differs_by_hoisting(int *v, const int *n) { «for (int i = 0; i < *n; i++)¦int m = *n; for (int i = 0; i < m; i++)» v[i] = 0; }
void differs_by_hanging(unsigned x) { «¦while (x == 99) { }» }
void differs_by_not_hanging(unsigned x) { «while (x & 1) x += 2;¦» }
int differs_in_a_local_array(int n) { int t[2] = {0}; for (int i = 0; i < n; i++) t[0] = «0¦i == 900»; return t[0]; }
int differs_in_a_fixed_loop(void) { int s = 0; for (int i = 0; i < «100¦101»; i++) s++; return s; }
unsigned same_recursion(unsigned n) { «if (n == 0) return 1; return n * same_recursion(n - 1);¦return n ? same_recursion(n - 1) * n : 1;» }
int differs_even(unsigned n);
int differs_odd(unsigned n) { return «n¦n != 0» ? differs_even(n - 1) : 0; }
int differs_even(unsigned n) { return n «¦&& n != 5000» ? differs_odd(n - 1) : 1; }
