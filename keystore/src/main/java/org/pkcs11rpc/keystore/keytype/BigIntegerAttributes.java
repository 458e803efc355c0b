package org.pkcs11rpc.keystore.keytype;

import java.math.BigInteger;
import java.util.Arrays;
import java.util.Optional;
import org.bouncycastle.util.BigIntegers;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Template;

/** PKCS#11's big integers: unsigned, most significant byte first. */
final class BigIntegerAttributes {
    private BigIntegerAttributes() {}

    static Optional<BigInteger> get(Template template, AttributeType<Bytes> type) {
        return template.get(type)
                .map(bytes -> new BigInteger(1, bytes.toArray()))
                .filter(value -> value.signum() > 0);
    }

    static Bytes of(BigInteger value) {
        return take(BigIntegers.asUnsignedByteArray(value));
    }

    /** Copies an array and wipes the original, so that only one copy of a secret remains. */
    static Bytes take(byte[] value) {
        Bytes bytes = Bytes.of(value);
        Arrays.fill(value, (byte) 0);
        return bytes;
    }
}
