/* Robot vacuum. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_SIDE 20
#define MAX_COMMANDS 1000

typedef struct {
    int row, col, heading;
} Robot;

static int rows, cols;
static char room[MAX_SIDE][MAX_SIDE];
static const int DR[4] = {-1, 0, 1, 0};
static const int DC[4] = {0, 1, 0, -1};

static bool inside(int r, int c)
{
    return r >= 0 && r < rows && c >= 0 && c < cols;
}

static bool room_valid(void)
{
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            if (room[r][c] != '#' && room[r][c] != '*' && room[r][c] != '.') return false;
        }
    }
    return true;
}

static int count_dirt(void)
{
    assert(rows <= MAX_SIDE && cols <= MAX_SIDE);
    int dirt = 0;
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) dirt += room[r][c] == '*';
    }
    assert(dirt >= 0 && dirt <= rows * cols);
    return dirt;
}

static int turn(int heading, char command)
{
    assert(heading >= 0 && heading < 4);
    assert(command == 'L' || command == 'R');
    int next = (heading + (command == 'R' ? 1 : 3)) % 4;
    assert(next >= 0 && next < 4);
    assert(next != heading);
    return next;
}

static bool advance(Robot *robot)
{
    assert(inside(robot->row, robot->col));
    assert(robot->heading >= 0 && robot->heading < 4);
    int r = robot->row + DR[robot->heading];
    int c = robot->col + DC[robot->heading];
    assert((r == robot->row) != (c == robot->col));
    if (!inside(r, c) || room[r][c] == '#') return false;
    robot->row = r;
    robot->col = c;
    return true;
}

static int clean(const Robot *robot)
{
    assert(inside(robot->row, robot->col));
    assert(room[robot->row][robot->col] != '#');
    int dirty = room[robot->row][robot->col] == '*';
    room[robot->row][robot->col] = '.';
    assert(dirty == 0 || dirty == 1);
    return dirty;
}

int main(void)
{
    if (scanf("%d %d", &rows, &cols) != 2) return 1;
    if (rows < 1 || rows > MAX_SIDE || cols < 1 || cols > MAX_SIDE) return 1;
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            char cell;
            if (scanf(" %c", &cell) != 1 || (cell != '#' && cell != '*' && cell != '.')) return 1;
            room[r][c] = cell;
        }
    }
    assert(room_valid());
    if (room[0][0] == '#') return 1;

    Robot robot = {0, 0, 1};
    int dirt = count_dirt();
    int cleaned = clean(&robot), moves = 0, bumps = 0, turns = 0, commands = 0;
    char command;
    while (commands < MAX_COMMANDS && scanf(" %c", &command) == 1 && command != 'E') {
        if (command == 'L' || command == 'R') {
            robot.heading = turn(robot.heading, command);
            turns++;
        } else if (command != 'F') {
            return 1;
        } else if (advance(&robot)) {
            cleaned += clean(&robot);
            moves++;
        } else {
            bumps++;
        }
        commands++;
        assert(room[robot.row][robot.col] == '.');
    }
    assert(moves + bumps + turns == commands);
    assert(commands <= MAX_COMMANDS);
    assert(cleaned <= moves + 1);
    assert(robot.row + robot.col <= moves);
    assert(room_valid());
    assert(count_dirt() == dirt - cleaned);
    printf("%d %d %c\n", robot.row, robot.col, "NESW"[robot.heading]);
    printf("Cleaned: %d\nLeft: %d\nBumps: %d\n", cleaned, dirt - cleaned, bumps);
    return 0;
}
