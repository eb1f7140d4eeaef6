/* Warehouse reservations. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_PRODUCTS 40
#define MAX_EVENTS 1000
#define MAX_UNITS 10000

typedef struct {
    int stock;
    int reserved;
} Product;

static bool shelves_valid(const Product p[], int n, int capacity)
{
    for (int i = 0; i < n; i++) {
        if (p[i].reserved < 0 || p[i].reserved > p[i].stock || p[i].stock > capacity) return false;
    }
    return true;
}

static int total_stock(const Product p[], int n)
{
    assert(n >= 1 && n <= MAX_PRODUCTS);
    int sum = 0;
    for (int i = 0; i < n; i++) sum += p[i].stock;
    assert(sum >= 0);
    return sum;
}

static int take_in(Product *p, int quantity, int capacity)
{
    assert(quantity > 0);
    assert(p->stock <= capacity);
    int room = capacity - p->stock;
    int taken = quantity < room ? quantity : room;
    p->stock += taken;
    assert(taken >= 0 && taken <= quantity);
    assert(taken == quantity || p->stock == capacity);
    return taken;
}

static bool reserve(Product *p, int quantity)
{
    assert(quantity > 0 && quantity <= MAX_UNITS);
    if (p->stock - p->reserved < quantity) return false;
    p->reserved += quantity;
    assert(p->reserved <= p->stock);
    assert(p->reserved > 0);
    return true;
}

static bool ship(Product *p, int quantity)
{
    assert(p->reserved <= p->stock);
    int available = p->stock - p->reserved;
    if (p->reserved < quantity) return false;
    p->reserved -= quantity;
    p->stock -= quantity;
    assert(p->stock >= 0);
    assert(p->stock - p->reserved == available);
    return true;
}

static void report(const Product p[], int n)
{
    assert(n >= 1);
    for (int i = 0; i < n; i++) {
        assert(p[i].reserved >= 0);
        printf("%d: %d in stock, %d reserved\n", i, p[i].stock, p[i].reserved);
    }
}

int main(void)
{
    Product products[MAX_PRODUCTS];
    int n, capacity, events;
    if (scanf("%d %d %d", &n, &capacity, &events) != 3) return 1;
    if (n < 1 || n > MAX_PRODUCTS || capacity < 1 || capacity > MAX_UNITS) return 1;
    if (events < 0 || events > MAX_EVENTS) return 1;
    for (int i = 0; i < n; i++) {
        products[i].stock = 0;
        products[i].reserved = 0;
    }
    assert(total_stock(products, n) == 0);

    int received = 0, shipped = 0, rejected = 0;
    for (int e = 0; e < events; e++) {
        char kind;
        int id, quantity;
        if (scanf(" %c %d %d", &kind, &id, &quantity) != 3) return 1;
        if (id < 0 || id >= n || quantity < 1 || quantity > MAX_UNITS) return 1;
        assert(id < MAX_PRODUCTS);
        if (kind == 'I') {
            received += take_in(&products[id], quantity, capacity);
        } else if (kind == 'R') {
            if (!reserve(&products[id], quantity)) rejected++;
        } else if (kind == 'S') {
            if (ship(&products[id], quantity)) shipped += quantity;
            else rejected++;
        } else {
            return 1;
        }
        assert(shelves_valid(products, n, capacity));
    }
    assert(rejected <= events);
    assert(received <= events * MAX_UNITS);
    assert(total_stock(products, n) == received - shipped);
    report(products, n);
    printf("Shipped: %d\nRejected: %d\n", shipped, rejected);
    return 0;
}
