/* The C interface as a careless caller meets it. It writes into the working directory, and prints the build that it ran on. */
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "smokfast.h"

enum { PERIODS = 60 };

static const char PROBLEM[] = "stages = 'ongoing'\n"
                              "minimize = 'max(stock, 0) + 4 * max(-stock, 0)'\n"
                              "uncertain.demand = {}\n"
                              "decisions.order = { min = 0, integer = true }\n"
                              "states.stock = { equals = 'lag(stock) + order - demand' }\n";

static int passed, failed;
static smokfast_handle problem, history, policy;

static void record(bool holds, int line, const char *what)
{
    passed += holds;
    failed += !holds;
    if (!holds) {
        fprintf(stderr, "line %d: %s\n  last error: %s\n", line, what, smokfast_last_error());
    }
}

#define HOLDS(condition) record((condition), __LINE__, #condition)
#define WORKS(call) HOLDS((call) == SMOKFAST_OK)
#define REFUSED(call, status, words) HOLDS((call) == SMOKFAST_##status && strstr(smokfast_last_error(), words) != NULL)

static void train_on_a_steady_demand(void)
{
    int64_t periods[PERIODS];
    double demand[PERIODS];
    for (int row = 0; row < PERIODS; row++) {
        periods[row] = row + 1;
        demand[row] = 10;
    }

    smokfast_column columns[] = {
        {.name = "period", .type = SMOKFAST_INTEGER, .values = periods, .length = PERIODS},
        {.name = "demand", .type = SMOKFAST_NUMBER, .values = demand, .length = PERIODS},
    };
    WORKS(smokfast_problem(PROBLEM, &problem));
    WORKS(smokfast_table("sales", columns, 2, &history));

    /* The table is a copy. */
    memset(demand, 0, sizeof demand);
    WORKS(smokfast_train(problem, history, "{\"series\": \"period\", \"threads\": 1}", &policy));
    HOLDS(strstr(smokfast_last_messages(), "note: read sales: 1 series, 1 to 60") != NULL);
}

static void a_saved_policy_decides_and_is_priced(void)
{
    smokfast_handle loaded, decisions;
    smokfast_column orders, rows;
    const char *json;
    WORKS(smokfast_save(policy, "steady.json"));
    WORKS(smokfast_load("steady.json", NULL, &loaded));
    WORKS(smokfast_decide(loaded, history, "{\"next\": true}", &decisions));
    WORKS(smokfast_get_column(decisions, "order", &orders));
    WORKS(smokfast_get_column(decisions, NULL, &rows));
    WORKS(smokfast_evaluate(loaded, history, "{\"start\": \"31\"}", &json));
    HOLDS(strstr(json, "\"paths\":30,\"mean\":0,") != NULL);
    HOLDS(orders.type == SMOKFAST_NUMBER && orders.length == 1 && *(const double *)orders.values == 10);
    HOLDS(*(const int64_t *)rows.values == PERIODS - 1);
    REFUSED(smokfast_get_column(decisions, "orders", &orders), BAD_INPUT, "no column 'orders'");
    REFUSED(smokfast_get_column(history, NULL, &rows), BAD_CALL, "no table of decisions");
}

static void decisions_are_written_as_a_workbook_and_as_parquet(void)
{
    const char *files[] = {"orders.xlsx", "orders.parquet"};
    smokfast_handle decisions, read;
    smokfast_column orders;
    WORKS(smokfast_decide(policy, history, NULL, &decisions));
    for (int file = 0; file < 2; file++) {
        WORKS(smokfast_save(decisions, files[file]));
        WORKS(smokfast_open(files[file], &read));
        WORKS(smokfast_get_column(read, "order", &orders));
        const void *last = (const double *)orders.values + PERIODS - 1;
        HOLDS(orders.length == PERIODS);
        HOLDS(orders.type == SMOKFAST_NUMBER ? *(const double *)last == 10 : *(const int64_t *)last == 10);
    }
}

static void bad_handles_are_errors(void)
{
    smokfast_handle monitor, made = 99;
    const char *text;
    REFUSED(smokfast_free(0), BAD_CALL, "not a handle");
    REFUSED(smokfast_describe(UINT64_MAX, &text), BAD_CALL, "not a handle");
    REFUSED(smokfast_train(history, problem, NULL, &made), BAD_CALL, "a problem is needed");
    HOLDS(made == 0);
    REFUSED(smokfast_cancel(policy), BAD_CALL, "is a policy");
    REFUSED(smokfast_save(problem, "problem.toml"), BAD_CALL, "cannot be saved");
    REFUSED(smokfast_decide(policy, history, "{\"join\": [7]}", &made), BAD_CALL, "7 is not a handle");

    WORKS(smokfast_monitor(&monitor));
    WORKS(smokfast_free(monitor));
    WORKS(smokfast_monitor(&made));
    REFUSED(smokfast_free(monitor), BAD_CALL, "has been freed");
    REFUSED(smokfast_cancel(monitor), BAD_CALL, "has been freed");
}

static void null_pointers_are_errors(void)
{
    smokfast_handle made;
    REFUSED(smokfast_problem(NULL, &made), BAD_CALL, "null");
    REFUSED(smokfast_problem(PROBLEM, NULL), BAD_CALL, "null");
    REFUSED(smokfast_load(NULL, NULL, &made), BAD_CALL, "null");
    REFUSED(smokfast_save(policy, NULL), BAD_CALL, "null");
    REFUSED(smokfast_describe(policy, NULL), BAD_CALL, "null");
    REFUSED(smokfast_get_column(history, "demand", NULL), BAD_CALL, "null");
    REFUSED(smokfast_table("t", NULL, 1, &made), BAD_CALL, "null");
    REFUSED(smokfast_table("t", &(smokfast_column){.name = "x", .length = 3}, 1, &made), BAD_CALL, "null");
}

static void bad_columns_are_errors(void)
{
    smokfast_handle made;
    const int64_t codes[] = {0, 2};
    const char *texts[] = {"a", "b"};
    smokfast_column good = {.name = "x", .type = SMOKFAST_INTEGER, .values = codes, .length = 2};
    smokfast_column bad = good;
    bad.length = 1000000;
    REFUSED(smokfast_table("t", (smokfast_column[]){good, bad}, 2, &made), BAD_CALL, "length");
    bad.length = (size_t)-1;
    REFUSED(smokfast_table("t", &bad, 1, &made), BAD_CALL, "length");
    REFUSED(smokfast_table("t", &good, (size_t)-1, &made), BAD_CALL, "length");

    bad = good;
    bad.type = 17;
    REFUSED(smokfast_table("t", &bad, 1, &made), BAD_CALL, "no smokfast_type");
    bad.type = SMOKFAST_TEXT;
    bad.texts = texts;
    bad.text_count = 2;
    REFUSED(smokfast_table("t", &bad, 1, &made), BAD_INPUT, "row 1: 2 is not the position");
    bad.type = SMOKFAST_TIME;
    bad.values = (int64_t[]){0, INT64_MAX};
    REFUSED(smokfast_table("t", &bad, 1, &made), BAD_INPUT, "not a time");
    bad.name = "K\xF6ln";
    REFUSED(smokfast_table("t", &bad, 1, &made), BAD_CALL, "not UTF-8");
}

static void bad_input_is_named(void)
{
    smokfast_handle made;
    REFUSED(smokfast_problem("stages = 1\nminimise = 'x'\n", &made), BAD_INPUT, "problem:2");
    REFUSED(smokfast_load("absent.json", NULL, &made), BAD_INPUT, "no such file");
    REFUSED(smokfast_from_text("[1", &made), BAD_INPUT, "the policy");
    REFUSED(smokfast_train(problem, history, "{\"sed\": 2}", &made), BAD_INPUT, "Did you mean 'seed'?");
    REFUSED(smokfast_train(problem, history, "{\"seed\": \"two\"}", &made), BAD_INPUT, "whole number");
    REFUSED(smokfast_train(problem, history, "[]", &made), BAD_INPUT, "not a JSON object");
    REFUSED(smokfast_train(problem, history, "{\"seed\"", &made), BAD_INPUT, "not a JSON object");
}

static void a_controller_checks_lengths_and_turns(void)
{
    smokfast_handle shop;
    double values[2] = {10, 10}, decisions[2] = {-1, -1}, stock;
    WORKS(smokfast_start(policy, NULL, &shop));
    REFUSED(smokfast_observe(shop, values, 1, NULL, 0, NULL, 0), BAD_CALL, "No period is open");
    REFUSED(smokfast_remember(shop, 1, values, 2), BAD_CALL, "length of 2");
    REFUSED(smokfast_step(shop, 1, NULL, 0, decisions, 0), BAD_CALL, "length of 0");
    REFUSED(smokfast_step(shop, 1, NULL, 0, NULL, 1), BAD_CALL, "null");
    REFUSED(smokfast_states(shop, values, 2), BAD_CALL, "length of 2");

    WORKS(smokfast_remember(shop, 1, values, 1));
    double rows[6];
    REFUSED(smokfast_plan(shop, 2, NULL, 0, rows, 5), BAD_CALL, "each period has 3");
    WORKS(smokfast_plan(shop, 2, NULL, 0, rows, 6));
    WORKS(smokfast_step(shop, 2, NULL, 0, decisions, 1));
    HOLDS(decisions[0] >= 0 && decisions[1] == -1);
    HOLDS(rows[0] == decisions[0] && rows[4] > 0);
    REFUSED(smokfast_step(shop, 3, NULL, 0, decisions, 1), BAD_CALL, "must be ended");
    REFUSED(smokfast_observe(shop, &(double){INFINITY}, 1, NULL, 0, NULL, 0), BAD_INPUT, "finite");
    WORKS(smokfast_observe(shop, values, 1, &(double){13}, 1, NULL, 0));
    WORKS(smokfast_states(shop, &stock, 1));
    HOLDS(stock == 3);
}

static void a_policy_is_explained_compared_and_backtested(void)
{
    smokfast_handle reasons;
    smokfast_column kinds, values;
    const char *json = "";
    WORKS(smokfast_explain(policy, history, "{\"next\": true}", &reasons));
    WORKS(smokfast_get_column(reasons, "kind", &kinds));
    WORKS(smokfast_get_column(reasons, "value", &values));
    double decided = 0;
    for (size_t row = 0; row < kinds.length; row++) {
        const char *kind = kinds.texts[((const int64_t *)kinds.values)[row]];
        decided += strcmp(kind, "decision") == 0 ? ((const double *)values.values)[row] : 0;
    }

    HOLDS(decided == 10);
    REFUSED(smokfast_explain(policy, history, "{\"row\": 60}", &reasons), BAD_INPUT, "sales, row 60: the policy decides nothing");
    REFUSED(smokfast_explain(policy, history, "{\"row\": -1}", &reasons), BAD_INPUT, "from 0");

    WORKS(smokfast_compare(problem, history, "{\"series\": \"period\", \"start\": \"41\", \"methods\": \"plan\"}", &json));
    HOLDS(strstr(json, "\"status\":\"finished\",\"bound\":false,\"paths\":20,\"mean\":0,") != NULL);
    WORKS(smokfast_backtest(problem, history, "{\"series\": \"period\", \"periods\": 1}", &json));
    HOLDS(strstr(json, "\"paths\":30,\"mean\":0,") != NULL);
    REFUSED(smokfast_compare(problem, history, "{\"series\": \"period\"}", &json), BAD_INPUT, "--from");
}

static void members_join_and_leave_a_group_that_keeps_its_limit(void)
{
    const char *text = "stages = 'ongoing'\n"
                       "minimize = 'sum(max(stock, 0) + 4 * max(-stock, 0))'\n"
                       "constraints = ['sum(order) <= 25']\n"
                       "sets.item = { column = 'item' }\n"
                       "uncertain.demand = { over = ['item'] }\n"
                       "decisions.order = { over = ['item'], min = 0 }\n"
                       "states.stock = { over = ['item'], equals = 'lag(stock) + order - demand' }\n";
    FILE *file = fopen("items.csv", "w");
    fputs("period,item,demand\n", file);
    for (int period = 1; period <= PERIODS; period++) {
        fprintf(file, "%d,a,10\n%d,b,10\n", period, period);
    }

    fclose(file);
    smokfast_handle shared, items, trained, group;
    const char *json = "";
    double demand[3] = {10, 10, 10}, orders[3], stocks[3];
    WORKS(smokfast_problem(text, &shared));
    WORKS(smokfast_open("items.csv", &items));
    WORKS(smokfast_train(shared, items, "{\"series\": \"period\"}", &trained));
    WORKS(smokfast_start(trained, NULL, &group));
    REFUSED(smokfast_plan(group, 1, NULL, 0, NULL, 0), BAD_CALL, "no members");
    REFUSED(smokfast_expect(group, NULL, 0), BAD_CALL, "no members");
    WORKS(smokfast_join(group, "{\"a\": {}, \"b\": {}, \"new\": {}}"));
    REFUSED(smokfast_join(group, "{\"a\": {}}"), BAD_INPUT, "a name of its own");
    REFUSED(smokfast_join(group, NULL), BAD_CALL, "null");
    for (int period = 1; period <= 20; period++) {
        WORKS(smokfast_remember(group, period, demand, 3));
    }

    REFUSED(smokfast_step(group, 21, NULL, 0, orders, 2), BAD_CALL, "length of 2");
    WORKS(smokfast_step(group, 21, NULL, 0, orders, 3));
    HOLDS(fabs(orders[0] + orders[1] + orders[2] - 25) < 1e-6);
    REFUSED(smokfast_leave(group, "b"), BAD_CALL, "must be ended");
    WORKS(smokfast_observe(group, (double[]){10, 9, 8}, 3, NULL, 0, NULL, 0));
    WORKS(smokfast_leave(group, "b"));
    WORKS(smokfast_states(group, stocks, 2));
    HOLDS(stocks[0] == orders[0] - 10 && stocks[1] == orders[2] - 8);
    WORKS(smokfast_describe(group, &json));
    HOLDS(strstr(json, "\"members\":[\"a\",\"new\"]") != NULL);
}

static void a_training_cancelled_at_once_says_that_it_fitted_nothing(void)
{
    smokfast_handle monitor, made;
    char options[80];
    WORKS(smokfast_monitor(&monitor));
    WORKS(smokfast_cancel(monitor));
    snprintf(options, sizeof options, "{\"series\": \"period\", \"monitor\": %" PRIu64 "}", monitor);
    REFUSED(smokfast_train(problem, history, options, &made), FAILED, "training stopped before any rule was fitted");
}

static void *fail_otherwise(void *unused)
{
    smokfast_save(policy, NULL);
    return unused;
}

static void each_thread_has_its_own_error(void)
{
    pthread_t other;
    smokfast_free(0);
    HOLDS(pthread_create(&other, NULL, fail_otherwise, NULL) == 0 && pthread_join(other, NULL) == 0);
    HOLDS(strstr(smokfast_last_error(), "not a handle") != NULL);
}

static void a_forked_process_is_refused(void)
{
    int status = -1;
    pid_t child = fork();
    if (child == 0) {
        _exit(smokfast_save(policy, "child.json") == SMOKFAST_FAILED && strstr(smokfast_last_error(), "forked") ? 0 : 1);
    }

    HOLDS(waitpid(child, &status, 0) == child && status == 0);
}

int main(void)
{
    const char *version = "";
    WORKS(smokfast_version(&version));
    puts(version);
    fflush(stdout);

    train_on_a_steady_demand();
    a_saved_policy_decides_and_is_priced();
    decisions_are_written_as_a_workbook_and_as_parquet();
    bad_handles_are_errors();
    null_pointers_are_errors();
    bad_columns_are_errors();
    bad_input_is_named();
    a_controller_checks_lengths_and_turns();
    a_policy_is_explained_compared_and_backtested();
    members_join_and_leave_a_group_that_keeps_its_limit();
    a_training_cancelled_at_once_says_that_it_fitted_nothing();
    each_thread_has_its_own_error();
    a_forked_process_is_refused();
    printf("%d passed, %d failed\n", passed, failed);
    return failed > 0;
}
