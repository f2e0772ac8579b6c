/* Learns a shop's orders from its daily sales, saves the policy, and then runs the shop for a day. */
#include <stdio.h>
#include <stdlib.h>

#include "smokfast.h"

enum { DAYS = 140, FIRST_DAY = 20094 /* Monday, 6 January 2025, in days since 1970 */ };

static const char PROBLEM[] = "stages = 'ongoing'\n"
                              "minimize = 'max(stock, 0) + 4 * max(-stock, 0)'\n"
                              "uncertain.demand = {}\n"
                              "decisions.order = { min = 0, integer = true }\n"
                              "states.stock = { equals = 'lag(stock) + order - demand' }\n";

static void check(int status)
{
    if (status != SMOKFAST_OK) {
        fprintf(stderr, "error: %s\n", smokfast_last_error());
        exit(1);
    }
}

static int64_t start_of(int day) { return (FIRST_DAY + day) * INT64_C(86400000000); }

int main(void)
{
    int64_t dates[DAYS];
    double sales[DAYS];
    for (int day = 0; day < DAYS; day++) {
        dates[day] = start_of(day);
        sales[day] = day % 7 == 5 ? 30 : 10;
    }

    smokfast_column columns[] = {
        {.name = "date", .type = SMOKFAST_TIME, .values = dates, .length = DAYS},
        {.name = "demand", .type = SMOKFAST_NUMBER, .values = sales, .length = DAYS},
    };
    smokfast_handle problem, history, policy, shop;
    check(smokfast_problem(PROBLEM, &problem));
    check(smokfast_table("sales", columns, 2, &history));
    check(smokfast_train(problem, history, "{\"series\": \"date\"}", &policy));
    fputs(smokfast_last_messages(), stderr);
    check(smokfast_save(policy, "policy.json"));

    check(smokfast_start(policy, NULL, &shop));
    for (int day = 0; day < DAYS; day++) {
        check(smokfast_remember(shop, dates[day], &sales[day], 1));
    }

    double order, sold = 10, counted = 4;
    check(smokfast_step(shop, start_of(DAYS), NULL, 0, &order, 1));
    check(smokfast_observe(shop, &sold, 1, NULL, 0, &counted, 1));
    check(smokfast_step(shop, start_of(DAYS + 1), NULL, 0, &order, 1));
    printf("With %g left, order %g.\n", counted, order);

    check(smokfast_free(shop));
    check(smokfast_free(policy));
    check(smokfast_free(history));
    check(smokfast_free(problem));
    return 0;
}
