#include "ssh/client.h"

#include <errno.h>
#include <string.h>

#include "ssh/dialer.h"
#include "ssh/say.h"
#include "ssh/session.h"

static _Noreturn void become_ssh(const struct request *request, char **words)
{
    words[0] = "ssh";
    child_become(&(struct child_plan){.path = request->ssh, .words = (const char *const *)words});
}

static int fail(const struct login *login, const struct error *error)
{
    if (login->waiter->signal == 0)
        say("%s", error->text);
    return STATUS_FAILED;
}

static int status_of_plain(struct login *login, const struct child *ssh)
{
    return login->waiter->signal == 0 && login_has_lasted(login) ? child_exit_status(ssh)
                                                                 : STATUS_FAILED;
}

static int run_plain(struct login *login)
{
    struct error error;
    struct child ssh;

    if (!login_start_plain(login, &ssh, &error))
        return fail(login, &error);
    while (child_is_running(&ssh) && login_wait(login))
        continue;
    child_stop(&ssh);
    return status_of_plain(login, &ssh);
}

/* The far end ends the session only once all of its output has been passed on here. */
static bool carry(struct session *session, struct ferry *ferry, struct error *error)
{
    struct request *request = session->request;
    struct dialer dialer;
    bool going = true;

    dialer_open(&dialer, ferry, &request->route, request->ports, &request->quiet);
    while (going && ferry->files.from_ssh.fd >= 0) {
        dialer_watch(&dialer);
        ferry_watch(ferry);
        going = session_wait(session);
        if (going) {
            dialer_work(&dialer);
            going = ferry_work(ferry, error);
        }
    }
    dialer_close(&dialer);
    return going && session_finish(session) &&
           (stream_in_is_over(&ferry->stream) ||
            error_set(error, "the session ended before the command's output did"));
}

static int run_ferried(struct session *session)
{
    struct ferry ferry;
    struct error error;
    bool whole = ferry_open(&ferry, SIDE_CLIENT, session_hand_over(session), session->login->waiter,
                            &error) &&
                 carry(session, &ferry, &error);
    int status = whole ? child_exit_status(&session->ssh) : fail(session->login, &error);

    ferry_close(&ferry);
    return status;
}

static int run_session(struct request *request, struct login *login)
{
    struct session session;
    struct error error;
    enum session_outcome outcome = session_open(&session, request, login, &error);
    int status = STATUS_FAILED;

    if (outcome == SESSION_GREETED)
        status = run_ferried(&session);
    else if (outcome == SESSION_OVER && session_finish(&session))
        status = status_of_plain(login, &session.ssh);
    else if (outcome == SESSION_FAILED)
        status = fail(login, &error);
    session_close(&session);
    return outcome == SESSION_UNUSED ? run_plain(login) : status;
}

static int run_logged_in(struct request *request, struct login *login)
{
    if (!login->transcript.key_forces_command)
        return run_session(request, login);
    say_plain(&request->quiet, "the key has a forced command");
    return run_plain(login);
}

int client_run(char **words)
{
    static struct request request;
    struct waiter waiter;
    struct login login;
    struct error reason;

    if (!request_find_ssh(&request)) {
        say("cannot find ssh on PATH; install OpenSSH's client");
        return STATUS_FAILED;
    }
    if (!request_examine(&request, words + 1) || !waiter_open(&waiter))
        become_ssh(&request, words);

    enum login_result result = login_open(&login, &request, &waiter, &reason);
    int status = result == LOGIN_READY ? run_logged_in(&request, &login) : STATUS_FAILED;

    login_close(&login);
    if (result != LOGIN_IMPOSSIBLE)
        return status;
    say_plain(&request.quiet, reason.text);
    become_ssh(&request, words);
}
