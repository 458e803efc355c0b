package org.pkcs11rpc.cli.terminal;

import java.util.Arrays;
import java.util.Optional;

/**
 * Asks the user for confirmations and secrets.
 *
 * @param yes whether {@code --yes} has agreed to whatever is erased or replaced
 * @param lastTry whether {@code --last-try} was given
 */
public record Dialogue(Optional<Person> person, boolean yes, boolean lastTry) {
    public static final String OVERWRITE = "--overwrite";

    private static final String NO_TERMINAL = "There is no terminal to ask on, or input or output is redirected.";

    /** Returns only if the user accepts the consequence. */
    public void confirm(String consequence) throws Failure {
        if (!yes) {
            requireYes(consequence, "--yes");
        }
    }

    /** As {@link #confirm}, for a change that destroys no key. {@code --overwrite} agrees to it as well. */
    public void confirmOverwrite(String consequence, boolean overwrite) throws Failure {
        if (!yes && !overwrite) {
            requireYes(consequence, OVERWRITE);
        }
    }

    /** Asks before a last try. {@code --yes} does not skip this, or a script with an old PIN would lock the token. */
    public void confirmLastTry(String consequence) throws Failure {
        if (!lastTry) {
            requireYes(consequence, "--last-try");
        }
    }

    private void requireYes(String consequence, String option) throws Failure {
        if (person.isEmpty()) {
            throw new Failure(Exit.DECLINED, consequence + " " + NO_TERMINAL + " To go on, add " + option + ".");
        }
        String answer = person.get().answer(SafeText.of(consequence) + " Go on? [y/N] ");
        if (answer == null || !answer.strip().matches("(?i)y|yes")) {
            throw new Failure(Exit.DECLINED, "Stopped. Nothing has changed.");
        }
    }

    /**
     * Asks for a secret, which may be empty.
     *
     * @param option the other way to give it
     */
    public Secret ask(String name, String option) throws Failure {
        if (person.isEmpty()) {
            throw new Failure(Exit.PIN, "The " + name + " is needed. " + NO_TERMINAL + " Give " + option + " FILE.");
        }
        char[] typed = person.get().secret("Enter the " + SafeText.of(name) + ": ");
        return typed == null ? Secret.none() : new Secret(typed);
    }

    /** Asks twice, because a mistyped new secret could never be entered again. */
    public Secret askNew(String name, String option) throws Failure {
        Secret first = ask(name, option);
        try (Secret second = ask(name + " again", option)) {
            if (!Arrays.equals(first.chars(), second.chars())) {
                first.close();
                throw new Failure(Exit.PIN, "The two entries differ. Nothing has changed.");
            }
            return first;
        }
    }
}
