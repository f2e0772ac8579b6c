/* SmokFast: learns decision rules from history. docs/c.md has an example, and lists the options.
 *
 * - A function that returns int returns a smokfast_status. Unless that is SMOKFAST_OK, smokfast_last_error says why.
 * - Text is UTF-8 and ends in a zero. `options` is a JSON object, or NULL for none.
 * - Whatever is passed in is copied or used up before the call returns, but for Arrow's arrays.
 * - Any thread may use any handle, also at the same time as others.
 */
#ifndef SMOKFAST_H
#define SMOKFAST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum smokfast_status {
    SMOKFAST_OK = 0,
    SMOKFAST_FAILED = 1,    /* The work could not be done: a full disk, a solver that gave up, a forked process. */
    SMOKFAST_BAD_INPUT = 2, /* A fault in a problem, a table, an option or a stored file. */
    SMOKFAST_BAD_CALL = 3   /* A handle that is stale or of another kind, a null pointer, a wrong length or order. */
} smokfast_status;

/* A problem, a table, a policy, a controller or a monitor. None is 0, and none is issued twice. */
typedef uint64_t smokfast_handle;

/* Any handle */

/* Lets go of a handle. Calls that are using it finish as usual, and what was made from it stays valid. */
int smokfast_free(smokfast_handle handle);

/* What a handle holds, as a JSON object. The text lasts until this thread next gets one from the library. */
int smokfast_describe(smokfast_handle handle, const char **json);

/* The content of a problem, a policy or a controller, as a file would hold it. It lasts as smokfast_describe's does. */
int smokfast_to_text(smokfast_handle handle, const char **text);

/* Writes a policy file, a folder of separate policies, or a table as .csv, .xlsx or .parquet. Each file is replaced
 * whole or not at all. */
int smokfast_save(smokfast_handle handle, const char *path);

/* Why this thread's latest failed call failed. Never NULL; it lasts until the next failure on this thread. */
const char *smokfast_last_error(void);

/* The lines that this thread's latest call had to say, each starting with "note: " or "warning: "; or with "error: ", for
 * a decision that is withheld. Never NULL; they last until this thread's next call, but for smokfast_free. */
const char *smokfast_last_messages(void);

/* The version, and the build that was chosen for this processor: "1.1.0 x86-64-v3". */
int smokfast_version(const char **text);

/* Tables */

typedef enum smokfast_type {
    SMOKFAST_NUMBER = 0,   /* double; NaN is an empty cell. All other types are int64_t. */
    SMOKFAST_INTEGER = 1,
    SMOKFAST_BOOLEAN = 2,  /* 0 or 1. */
    SMOKFAST_TIME = 3,     /* Microseconds since 1970: in UTC if the column has a zone, and else by the local clock. */
    SMOKFAST_TEXT = 4,     /* A position in `texts`. Each text is read as the cell of a CSV would be. */
    SMOKFAST_CATEGORY = 5  /* The same, but a covariate holds categories even if they look like numbers. */
} smokfast_type;

/* An empty cell in a column of int64_t. */
#define SMOKFAST_MISSING INT64_MIN

typedef struct smokfast_column {
    const char *name;
    int32_t type; /* A smokfast_type. */
    const void *values;
    size_t length;
    const char *const *texts;
    size_t text_count;
    const char *zone; /* Such as "Europe/Berlin" or "UTC"; or NULL. */
} smokfast_column;

/* Copies columns of one length into a table. Messages call it by `name`, and count its rows from 0. */
int smokfast_table(const char *name, const smokfast_column *columns, size_t count, smokfast_handle *table);

/* A table from Arrow's C stream interface, with no copy. The stream is used up and released; its arrays are released once
 * the table is freed and no call is using it. A column with a dictionary holds categories. */
struct ArrowArrayStream;
int smokfast_arrow_table(const char *name, struct ArrowArrayStream *stream, smokfast_handle *table);

/* A CSV file, a workbook, or Parquet in a file or a folder, as a table. Each call that uses it reads it anew. */
int smokfast_open(const char *path, smokfast_handle *table);

/* The last column of that name. Its pointers last until the table is freed. For a table of decisions, a name of NULL
 * gives the row of the data that each row answers: its series' last, if the row stands for a period. */
int smokfast_get_column(smokfast_handle table, const char *name, smokfast_column *column);

/* Problems and policies */

/* Compiles a problem. `source` is TOML if it has a line break, and otherwise the path of a problem file. */
int smokfast_problem(const char *source, smokfast_handle *problem);

/* Trains one policy; or, with the option "separate", one for each group, which then act as one. */
int smokfast_train(smokfast_handle problem, smokfast_handle data, const char *options, smokfast_handle *policy);

/* Reads a policy file, or a folder of separate policies. */
int smokfast_load(const char *path, const char *options, smokfast_handle *policy);

/* Reads what smokfast_to_text gave for a policy. */
int smokfast_from_text(const char *text, smokfast_handle *policy);

/* Makes the decisions that are due, as a new table with the columns that the tool would write. */
int smokfast_decide(smokfast_handle policy, smokfast_handle data, const char *options, smokfast_handle *decisions);

/* Why the policy decides as it does, as a new table: for each series' or path's latest decisions, or for the option "row". */
int smokfast_explain(smokfast_handle policy, smokfast_handle data, const char *options, smokfast_handle *reasons);

/* What a buyer should look at, as a new table, for decisions that were made with the options "next" and "alerts". */
int smokfast_alerts(smokfast_handle decisions, smokfast_handle *alerts);

/* Prices a policy, and gives the JSON of the tool's `evaluate --json`. It lasts as smokfast_describe's does. */
int smokfast_evaluate(smokfast_handle policy, smokfast_handle data, const char *options, const char **json);

/* Each gives the JSON of the tool's command of that name, which lasts as smokfast_describe's does. Once cancelled, each
 * gives what is done; a backtest fails if that is nothing. */
int smokfast_compare(smokfast_handle problem, smokfast_handle data, const char *options, const char **json);
int smokfast_backtest(smokfast_handle problem, smokfast_handle data, const char *options, const char **json);

/* Makes a handle for the option "monitor" of a training, a comparison or a backtest. From another thread,
 * smokfast_describe then shows the progress. */
int smokfast_monitor(smokfast_handle *monitor);

/* Ends the monitor's training with the best policy so far. That training fails if no rule was fitted yet. */
int smokfast_cancel(smokfast_handle monitor);

/* One series of an ongoing problem, period by period. Values, decisions and states come in the order of the lists that
 * smokfast_describe gives for the policy. `time` is a period's start, in microseconds since 1970 by the local clock; or
 * its number, if the policy was trained on numbered periods.
 *
 * Where the data names a set's members, a controller follows a group of them. Each such list then has what is not
 * "per_member", followed by one member's own after another, in the order of the controller's "members". */

/* Makes a controller, with the problem's initial values and no past, or from the option "state". */
int smokfast_start(smokfast_handle policy, const char *options, smokfast_handle *controller);

/* Adds members between two periods, with no past. `members` is a JSON object from their names to their facts, such as
 * {"north": {"lead": 2}, "south": {"lead": 1}}. */
int smokfast_join(smokfast_handle controller, const char *members);

/* Takes a member out between two periods, with all that it holds. */
int smokfast_leave(smokfast_handle controller, const char *member);

/* Takes in a period of the past, for the rule to look back on. NaN is an unknown value. */
int smokfast_remember(smokfast_handle controller, int64_t time, const double *values, size_t value_count);

/* Decides a period. `known` holds the uncertain values of this period and of later ones, one period after another. Only
 * those seen before the decision or known ahead are read, so it may be empty. smokfast_describe then lists its "alerts". */
int smokfast_step(smokfast_handle controller, int64_t time, const double *known, size_t known_count,
                  double *decisions, size_t decision_count);

/* The schedule from a period on, if all comes as it is now known or forecast. For as many periods as fit, `rows` receives
 * the decisions, then the uncertain values, and then the states. The controller stays as it is. */
int smokfast_plan(smokfast_handle controller, int64_t time, const double *known, size_t known_count,
                  double *rows, size_t cell_count);

/* Ends the period that was decided. `taken` and `counted` may be empty; else they overrule the decisions and the states,
 * but where they hold NaN. */
int smokfast_observe(smokfast_handle controller, const double *values, size_t value_count,
                     const double *taken, size_t decision_count, const double *counted, size_t state_count);

/* Gives the states as they stand before the next period, with NaN for any that was not counted. */
int smokfast_count(smokfast_handle controller, const double *counted, size_t state_count);

/* Gives all that is on its way: a row of decisions with what is due in the next period, and one for each later period. */
int smokfast_expect(smokfast_handle controller, const double *arriving, size_t cell_count);

/* The states at the end of the last period observed. */
int smokfast_states(smokfast_handle controller, double *states, size_t state_count);

#ifdef __cplusplus
}
#endif

#endif
