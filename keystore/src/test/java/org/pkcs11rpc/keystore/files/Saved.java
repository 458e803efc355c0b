package org.pkcs11rpc.keystore.files;

import java.io.ByteArrayOutputStream;
import java.nio.charset.Charset;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.List;

/** Files as other programs save them. */
public final class Saved {
    private Saved() {}

    /** The text in each Unicode encoding, with and without a mark, with each line ending, tidy and untidy. */
    public static List<byte[]> everyWay(String text) {
        List<byte[]> files = new ArrayList<>();
        String untidy = "\n \t" + text.replace("\n", " \u00A0\u200B\n\n  ");
        for (String charset : List.of("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE")) {
            for (String mark : List.of("", "\uFEFF")) {
                for (String lineEnd : List.of("\n", "\r\n", "\r")) {
                    for (String layout : List.of(text, text.strip(), untidy)) {
                        files.add((mark + layout.replace("\n", lineEnd)).getBytes(Charset.forName(charset)));
                    }
                }
            }
        }
        return files;
    }

    public static byte[] keyStore(String type) throws Exception {
        KeyStore store = KeyStore.getInstance(type);
        store.load(null, null);
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        store.store(out, "password".toCharArray());
        return out.toByteArray();
    }
}
