/* Bank ledger. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_ACCOUNTS 50
#define MAX_OPS 1000
#define MAX_AMOUNT 1000000

typedef struct {
    long long balance[MAX_ACCOUNTS];
    int count;
} Bank;

static bool none_overdrawn(const Bank *bank)
{
    for (int i = 0; i < bank->count; i++) {
        if (bank->balance[i] < 0) return false;
    }
    return true;
}

static long long holdings(const Bank *bank)
{
    long long sum = 0;
    for (int i = 0; i < bank->count; i++) sum += bank->balance[i];
    return sum;
}

static bool read_int(int *out, int low, int high)
{
    assert(low <= high);
    return scanf("%d", out) == 1 && *out >= low && *out <= high;
}

static void deposit(Bank *bank, int account, int amount)
{
    assert(account >= 0 && account < bank->count);
    assert(amount > 0 && amount <= MAX_AMOUNT);
    bank->balance[account] += amount;
    assert(bank->balance[account] >= amount);
}

static bool withdraw(Bank *bank, int account, int amount)
{
    assert(account >= 0 && account < bank->count);
    assert(amount > 0);
    long long before = bank->balance[account];
    if (before < amount) return false;
    bank->balance[account] -= amount;
    assert(bank->balance[account] >= 0);
    assert(bank->balance[account] < before);
    return true;
}

static bool transfer(Bank *bank, int from, int to, int amount)
{
    assert(to >= 0 && to < bank->count);
    long long before = holdings(bank);
    if (!withdraw(bank, from, amount)) return false;
    deposit(bank, to, amount);
    assert(holdings(bank) == before);
    return true;
}

static int richest(const Bank *bank)
{
    assert(bank->count >= 1);
    int best = 0;
    for (int i = 1; i < bank->count; i++) {
        if (bank->balance[i] > bank->balance[best]) best = i;
        assert(bank->balance[best] >= bank->balance[i]);
    }
    assert(best >= 0 && best < bank->count);
    return best;
}

int main(void)
{
    Bank bank = {{0}, 0};
    int ops, accepted = 0, refused = 0;
    if (!read_int(&bank.count, 1, MAX_ACCOUNTS)) return 1;
    for (int i = 0; i < bank.count; i++) {
        int opening;
        if (!read_int(&opening, 0, MAX_AMOUNT)) return 1;
        bank.balance[i] = opening;
    }
    assert(none_overdrawn(&bank));
    long long expected = holdings(&bank);
    assert(expected >= 0);
    if (!read_int(&ops, 0, MAX_OPS)) return 1;

    for (int i = 0; i < ops; i++) {
        char kind;
        int a, b = 0, amount;
        bool ok = true;
        if (scanf(" %c", &kind) != 1 || !read_int(&a, 0, bank.count - 1)) return 1;
        if (kind != 'D' && kind != 'W' && kind != 'T') return 1;
        if (kind == 'T' && !read_int(&b, 0, bank.count - 1)) return 1;
        if (!read_int(&amount, 1, MAX_AMOUNT)) return 1;
        if (kind == 'D') {
            deposit(&bank, a, amount);
            expected += amount;
        } else if (kind == 'W') {
            ok = withdraw(&bank, a, amount);
            if (ok) expected -= amount;
        } else {
            assert(kind == 'T');
            ok = transfer(&bank, a, b, amount);
        }
        if (ok) accepted++;
        else refused++;
        assert(none_overdrawn(&bank));
    }
    assert(accepted + refused == ops);
    assert(holdings(&bank) == expected);

    int best = richest(&bank);
    assert(bank.balance[best] >= bank.balance[0]);
    for (int i = 0; i < bank.count; i++) printf("%d: %lld\n", i, bank.balance[i]);
    printf("Richest: %d\nRefused: %d\n", best, refused);
    return 0;
}
