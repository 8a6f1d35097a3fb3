#include "ssh/session.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ssh/say.h"

static bool open_pumps(struct session *session)
{
    const int *pipes = session->ssh.pipes;
    struct file input = file_as_is(STDIN_FILENO);
    bool opened = true;

    if (session->request->settings.no_input) {
        file_close(&input);
        input = file_as_is(STDIN_FILENO); /* which now leads nowhere */
    }
    opened &= pump_open(&session->input, input, file_as_is(pipes[STDIN_FILENO]));
    opened &= pump_open(&session->output, file_as_is(pipes[STDOUT_FILENO]),
                        file_for_writing(STDOUT_FILENO));
    opened &=
        pump_open(&session->errors, file_as_is(pipes[STDERR_FILENO]), file_shared(STDERR_FILENO));
    session->output.reads = true;
    session->errors.reads = true;
    session->errors.keeps_open = true;
    return opened;
}

static bool start(struct session *session, struct error *error)
{
    const struct request *request = session->request;
    char *command = NULL;

    if (greeting_make_mark(session->mark))
        command = greeting_request(session->mark,
                                   request->settings.subsystem ? NULL : request->arguments.command);
    if (!command)
        return error_set(error, "out of memory");

    bool started = login_start_piped(session->login, command, &session->ssh, error);

    free(command);
    return started && (open_pumps(session) || error_set(error, "out of memory"));
}

bool session_wait(struct session *session)
{
    struct waiter *waiter = session->login->waiter;

    pump_watch(&session->errors, waiter);
    if (!login_wait(session->login))
        return false;
    if (!pump_work(&session->errors, waiter))
        file_close(&session->errors.from);
    return true;
}

bool session_finish(struct session *session)
{
    session->errors.writes = true;
    while (child_is_running(&session->ssh) || !pump_is_done(&session->errors)) {
        if (!session_wait(session))
            return false;
    }
    return true;
}

static void release(struct session *session)
{
    session->released = true;
    session->input.reads = true;
    session->input.writes = true;
    session->errors.writes = true;
}

static enum session_outcome leave_unused(struct session *session, const char *reason,
                                         struct error *error)
{
    if (session->input.taken > 0) {
        error_set(error, "the command did not run, as the host was slow to say: %s", reason);
        return SESSION_FAILED;
    }
    say_plain(&session->request->quiet, reason);
    return SESSION_UNUSED;
}

static enum session_outcome let_run(struct session *session, const char *reason)
{
    say_plain(&session->request->quiet, reason);
    release(session);
    session->runs = true;
    return SESSION_WAITING;
}

/* After the deadline the input may have left as it is. The far end tells by its first bytes. */
static enum session_outcome take_greeting(struct session *session, struct error *error)
{
    static const char slow[] = "the host's shell was slow to start";
    static const char missing[] = "the host has no retap-ssh";
    struct greeting greeting = greeting_find(fifo_bytes(&session->output.bytes), session->mark);

    session->greeting = greeting.kind;
    if (greeting.kind == GREETING_NONE || greeting.kind == GREETING_BEGUN)
        return SESSION_WAITING;
    fifo_cut(&session->output.bytes, greeting.start, greeting.end);
    if (greeting.kind == GREETING_DECLINED)
        return leave_unused(session, "the host's retap-ssh cannot run this command", error);
    if (greeting.kind == GREETING_MISSING)
        return session->request->settings.subsystem ? leave_unused(session, missing, error)
                                                    : let_run(session, missing);
    if (session->input.taken > 0)
        return let_run(session, slow);
    return session->input.to.fd >= 0 ? SESSION_GREETED : leave_unused(session, slow, error);
}

/* A forced command that has ended may have done its work, so it is repeated only on evidence. */
static enum session_outcome take_end(struct session *session, struct error *error)
{
    static const char forced[] = "the host forces or restricts commands";
    int status = child_exit_status(&session->ssh);

    if (session->greeting == GREETING_BEGUN && status != STATUS_FAILED)
        return leave_unused(session, "the host's retap-ssh does not start", error);
    if (session->greeting == GREETING_BEGUN) {
        fifo_drop(&session->output.bytes, session->output.bytes.length);
    } else if (status != STATUS_FAILED && !session->released &&
               ((session->request->settings.subsystem && status != 0) ||
                greeting_was_refused(fifo_bytes(&session->output.bytes),
                                     fifo_bytes(&session->errors.bytes), session->mark, status))) {
        return leave_unused(session, forced, error);
    }
    if (status == STATUS_FAILED)
        session->request->quiet = true; /* ssh says what went wrong */
    return let_run(session, "the host forces a command, which may not have taken retap-ssh's form "
                            "of yours; use ssh itself there");
}

static bool has_ended(struct session *session)
{
    return session->output.from.fd < 0 && session->errors.from.fd < 0 &&
           !child_is_running(&session->ssh);
}

static bool patience_is_over(const struct session *session)
{
    return fifo_room(&session->output.bytes) == 0 || fifo_room(&session->errors.bytes) == 0 ||
           (session->greeting == GREETING_NONE && session->login->waiter->now >= session->deadline);
}

static enum session_outcome listen_for_greeting(struct session *session, struct error *error)
{
    enum session_outcome outcome = take_greeting(session, error);

    if (outcome != SESSION_WAITING || session->runs)
        return outcome;
    if (has_ended(session))
        return take_end(session, error);
    if (session->greeting == GREETING_BEGUN && fifo_room(&session->output.bytes) == 0)
        return let_run(session, "the host's answer makes no sense");
    if (!session->released && patience_is_over(session))
        release(session);
    return SESSION_WAITING;
}

static enum session_outcome take_turn(struct session *session, struct error *error)
{
    struct waiter *waiter = session->login->waiter;

    session->output.writes =
        session->runs || (session->released && session->greeting == GREETING_NONE);
    if (!session->released && session->greeting == GREETING_NONE)
        waiter_wake_at(waiter, session->deadline);
    pump_watch(&session->input, waiter);
    pump_watch(&session->output, waiter);
    if (!session_wait(session))
        return SESSION_FAILED;
    if (!pump_work(&session->input, waiter))
        error_set(error, "cannot read the input: %s", strerror(errno));
    else if (!pump_work(&session->output, waiter))
        error_set(error, "cannot write the output: %s", strerror(errno));
    else
        return session->runs ? SESSION_WAITING : listen_for_greeting(session, error);
    return SESSION_FAILED;
}

enum session_outcome session_open(struct session *session, struct request *request,
                                  struct login *login, struct error *error)
{
    const struct pump idle = {.from = FILE_CLOSED, .to = FILE_CLOSED};
    enum session_outcome outcome = SESSION_WAITING;

    *session = (struct session){
        .request = request,
        .login = login,
        .input = idle,
        .output = idle,
        .errors = idle,
        .deadline = login->waiter->now + GREETING_TIME,
    };
    if (!start(session, error))
        return SESSION_FAILED;
    while (outcome == SESSION_WAITING) {
        if (session->runs && pump_is_done(&session->output) && !child_is_running(&session->ssh))
            return SESSION_OVER;
        outcome = take_turn(session, error);
    }
    return outcome;
}

static struct file take(struct file *file)
{
    struct file taken = *file;

    *file = FILE_CLOSED;
    return taken;
}

/* The shell's own output is dropped: the command's shell starts in the same way, and repeats it. */
struct ferry_files session_hand_over(struct session *session)
{
    /* One write into an empty pipe arrives in one piece. If it fails, so has the session. */
    if (write(session->input.to.fd, session->mark, GREETING_MARK_LENGTH) != GREETING_MARK_LENGTH)
        file_close(&session->output.from);
    login_withdraw(session->login);
    session->errors.writes = true;
    return (struct ferry_files){
        .source = take(&session->input.from),
        .sink = take(&session->output.to),
        .from_ssh = take(&session->output.from),
        .to_ssh = take(&session->input.to),
    };
}

void session_close(struct session *session)
{
    child_stop(&session->ssh);
    /* Another session may yet need the standard descriptors. */
    session->input.from = FILE_CLOSED;
    file_restore(&session->output.to);
    session->output.keeps_open = true;
    pump_close(&session->input);
    pump_close(&session->output);
    pump_close(&session->errors);
}
