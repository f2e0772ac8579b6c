// client ACTION OPTIONS: runs one action through the C library on the files of the current folder, and prints its
// seconds. For `periods`, the options are their number.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "smokfast.h"

static void check(int status) {
    if (status != SMOKFAST_OK) {
        fprintf(stderr, "%s\n", smokfast_last_error());
        exit(1);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void play_periods(smokfast_handle policy, int periods) {
    const int64_t week = 7 * 86400 * INT64_C(1000000), start = 1736121600 * INT64_C(1000000);
    smokfast_handle shop;
    check(smokfast_start(policy, NULL, &shop));
    for (int period = 0; period < periods; period++) {
        double order, demand = 10 + period % 7;
        check(smokfast_step(shop, start + period * week, NULL, 0, &order, 1));
        check(smokfast_observe(shop, &demand, 1, NULL, 0, NULL, 0));
    }
}

int main(int count, char** arguments) {
    if (count != 3) return 2;
    const char *action = arguments[1], *options = arguments[2], *evaluation;
    const int trains = strcmp(action, "train") == 0;
    smokfast_handle source, data, result;
    check(trains ? smokfast_problem("problem.toml", &source) : smokfast_load("policy", NULL, &source));
    check(smokfast_open("data.csv", &data));

    const double start = now();
    if (trains) {
        check(smokfast_train(source, data, options, &result));
    } else if (strcmp(action, "decide") == 0) {
        check(smokfast_decide(source, data, options, &result));
    } else if (strcmp(action, "evaluate") == 0) {
        check(smokfast_evaluate(source, data, options, &evaluation));
    } else {
        play_periods(source, atoi(options));
    }
    printf("%g\n", now() - start);
}
