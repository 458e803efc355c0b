package org.pkcs11rpc.cli.terminal;

/** Labels, subjects and a server's errors are somebody else's text, which must not steer the terminal or fake a line. */
final class SafeText {
    private SafeText() {}

    /** Spells out control characters, line breaks, and invisible characters such as those that reverse the text. */
    static String of(String text) {
        StringBuilder safe = new StringBuilder();
        text.codePoints().forEach(c -> {
            switch (Character.getType(c)) {
                case Character.CONTROL,
                        Character.FORMAT,
                        Character.LINE_SEPARATOR,
                        Character.PARAGRAPH_SEPARATOR,
                        Character.SURROGATE -> safe.append("\\u{%X}".formatted(c));
                default -> safe.appendCodePoint(c);
            }
        });
        return safe.toString();
    }
}
