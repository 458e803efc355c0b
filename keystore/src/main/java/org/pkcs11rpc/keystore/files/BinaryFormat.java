package org.pkcs11rpc.keystore.files;

import java.nio.ByteBuffer;
import java.util.Optional;

/** Binary formats that users may give in place of a text file, recognised by their first bytes. */
public enum BinaryFormat {
    JKS("a JKS key store"),
    JCEKS("a JCEKS key store"),
    PKCS12("a PKCS#12 key store"),
    DER("a DER certificate or key");

    private static final int SEQUENCE = 0x30;
    private static final int INTEGER = 0x02;
    private static final int OBJECT_IDENTIFIER = 0x06;
    private static final int PFX_VERSION_3_THEN_SEQUENCE = 0x02010330;

    public final String description;

    BinaryFormat(String description) {
        this.description = description;
    }

    public static Optional<BinaryFormat> of(byte[] content) {
        if (content.length < 4) {
            return Optional.empty();
        }
        return switch (ByteBuffer.wrap(content).getInt()) {
            case 0xFEEDFEED -> Optional.of(JKS);
            case 0xCECECECE -> Optional.of(JCEKS);
            default -> asn1(content);
        };
    }

    /** The SEQUENCE tag is also the ASCII digit 0, so this requires an inner byte that text would not have. */
    private static Optional<BinaryFormat> asn1(byte[] content) {
        int length = Byte.toUnsignedInt(content[1]);
        boolean longForm = length >= 0x80 && length <= 0x84;
        int body = longForm ? 2 + length - 0x80 : 2;
        if (content[0] != SEQUENCE || content.length < body + 4) {
            return Optional.empty();
        }
        if (ByteBuffer.wrap(content).getInt(body) == PFX_VERSION_3_THEN_SEQUENCE) {
            return Optional.of(PKCS12);
        }
        boolean der = longForm || content[body] == INTEGER || content[body + 2] == OBJECT_IDENTIFIER;
        return der ? Optional.of(DER) : Optional.empty();
    }
}
