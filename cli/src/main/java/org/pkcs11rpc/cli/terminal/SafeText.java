package org.pkcs11rpc.cli.terminal;

/** Escapes untrusted text (labels, subjects, server errors), so that it cannot control the terminal or fake a line. */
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
