package org.pkcs11rpc.keystore.text;

/** White space in the widest sense: also the no-break and zero-width characters that come along with pasted text. */
public final class Blanks {
    private Blanks() {}

    public static boolean isBlank(char c) {
        return Character.isWhitespace(c)
                || Character.isSpaceChar(c)
                || isLineBreak(c)
                || (c >= 0x200B && c <= 0x200F) // zero-width space, joiners and direction marks
                || c == 0x2060 // word joiner
                || c == 0xFEFF; // byte-order mark
    }

    public static boolean isLineBreak(char c) {
        return c == '\n' || c == '\r' || c == 0x85 || c == 0x2028 || c == 0x2029;
    }

    /** The index of the first character in the range that is not blank, or {@code end}. */
    public static int skip(CharSequence text, int start, int end) {
        int at = start;
        while (at < end && isBlank(text.charAt(at))) {
            at++;
        }
        return at;
    }

    /** The index after the last character in the range that is not blank, or {@code start}. */
    public static int skipBack(CharSequence text, int start, int end) {
        int at = end;
        while (at > start && isBlank(text.charAt(at - 1))) {
            at--;
        }
        return at;
    }

    public static String strip(String text) {
        int start = skip(text, 0, text.length());
        return text.substring(start, skipBack(text, start, text.length()));
    }
}
