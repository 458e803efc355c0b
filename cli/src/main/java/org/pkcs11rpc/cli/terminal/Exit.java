package org.pkcs11rpc.cli.terminal;

/** The exit codes. Scripts depend on them, so the numbers never change. */
public enum Exit {
    OK(0, "Done."),
    FAILED(1, "The token refused, or a check failed."),
    BAD_INPUT(2, "An argument, the URI or a file is wrong."),
    UNREACHABLE(3, "The server cannot be reached, or stopped answering."),
    PIN(4, "A PIN is missing, wrong or locked."),
    NOT_FOUND(5, "No token, key or certificate matches, or several do."),
    DECLINED(6, "A question was not answered with yes. Nothing has changed.");

    private final int code;
    private final String meaning;

    Exit(int code, String meaning) {
        this.code = code;
        this.meaning = meaning;
    }

    public int code() {
        return code;
    }

    public String meaning() {
        return meaning;
    }
}
