package org.pkcs11rpc.cli.terminal;

/** A command's output: lines printed as they come, or with {@code --json} one object at the end. */
public final class Report {
    private final Terminal terminal;
    private final boolean asJson;
    private final Json json = new Json();
    private String shownReason = "";

    public Report(Terminal terminal, boolean asJson) {
        this.terminal = terminal;
        this.asJson = asJson;
    }

    /** Prints the text as exactly one line, with any line breaks escaped. */
    public void line(String text) {
        if (!asJson) {
            terminal.out().println(SafeText.of(text));
        }
    }

    /** Whether the lines are read on a terminal, and not by a program. */
    public boolean isOnScreen() {
        return !asJson && terminal.screen().showsOutput();
    }

    /**
     * Prints the line that announces a failure. On a terminal the reason follows on that line, and is not repeated
     * below it. In redirected output, scripts expect the reason on standard error alone.
     */
    public void failureLine(String start, Failure failure) {
        if (isOnScreen()) {
            shownReason = failure.getMessage();
            line(start + shownReason);
        } else {
            line(start.stripTrailing());
        }
    }

    public Json json() {
        return json;
    }

    /** Ends the report of a command that succeeded, and gives the exit code. */
    public int finish() {
        return finish(Exit.OK);
    }

    public int finish(Failure failure) {
        if (!terminal.screen().showsErrors() || !failure.getMessage().equals(shownReason)) {
            terminal.printError(failure.getMessage());
        }
        json.put("error", failure.getMessage());
        return finish(failure.exit());
    }

    private int finish(Exit exit) {
        if (asJson) {
            terminal.out().println(json.put("exit", exit.code()));
        }
        if (terminal.out().checkError() && exit == Exit.OK) {
            terminal.printError("The result could not be written to standard output.");
            return Exit.FAILED.code();
        }
        return exit.code();
    }
}
