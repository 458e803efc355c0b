package org.pkcs11rpc.provider.cipher;

import java.io.IOException;
import java.security.InvalidKeyException;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import javax.crypto.spec.SecretKeySpec;
import org.bouncycastle.crypto.engines.AESEngine;
import org.bouncycastle.crypto.engines.RFC5649WrapEngine;
import org.bouncycastle.crypto.params.KeyParameter;
import org.pkcs11rpc.keystore.key.KeyCreator;
import org.pkcs11rpc.keystore.key.RemoteKey;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/**
 * Finds out what a token means by {@code CKM_AES_KEY_WRAP_PAD}, by asking it for a known answer under a key that is no
 * secret. All other mechanisms mean one thing, and pass unasked.
 */
final class WrapPadProbe {
    private enum Meaning {
        RFC_5649,
        /** SoftHSM 2.6 unwraps by RFC 5649, but before it wraps, it fills the value with zeros to a multiple of 8 bytes. */
        RFC_5649_ZERO_FILLED,
        /** To NSS it is RFC 3394 over PKCS#7 padding. */
        OTHER
    }

    private static final Map<KeyCreator, Meaning> KNOWN = Collections.synchronizedMap(new WeakHashMap<>());
    private static final int KEY_BYTES = 32;
    private static final int SAMPLE_BYTES = 20;
    private static final int FILLED_SAMPLE_BYTES = 24;

    private WrapPadProbe() {}

    /** The mechanism, if it is what its name says. */
    static Mechanism vetted(RemoteKey key, Mechanism mechanism) throws IOException {
        if (isInDoubt(mechanism) && meaning(key.creator(), mechanism) == Meaning.OTHER) {
            throw new IOException("The token lacks CKM_AES_KEY_WRAP_KWP, and its CKM_AES_KEY_WRAP_PAD is not RFC 5649."
                    + " Use AES/KW/NoPadding or AES/CBC/PKCS5Padding");
        }
        return mechanism;
    }

    /** Whether it wraps rightly only values whose length is a multiple of 8 bytes. */
    static boolean fillsWithZeros(RemoteKey key, Mechanism mechanism) throws IOException {
        return isInDoubt(mechanism) && meaning(key.creator(), mechanism) == Meaning.RFC_5649_ZERO_FILLED;
    }

    private static boolean isInDoubt(Mechanism mechanism) {
        return mechanism.type().equals(MechanismType.AES_KEY_WRAP_PAD);
    }

    private static Meaning meaning(KeyCreator token, Mechanism mechanism) throws IOException {
        Meaning meaning = KNOWN.get(token);
        if (meaning == null) {
            byte[] answer = ask(token, mechanism);
            meaning = Arrays.equals(answer, rightAnswer(SAMPLE_BYTES))
                    ? Meaning.RFC_5649
                    : Arrays.equals(answer, rightAnswer(FILLED_SAMPLE_BYTES))
                            ? Meaning.RFC_5649_ZERO_FILLED
                            : Meaning.OTHER;
            KNOWN.put(token, meaning);
        }
        return meaning;
    }

    private static byte[] ask(KeyCreator token, Mechanism mechanism) throws IOException {
        try {
            RemoteKey key = token.borrow(new SecretKeySpec(new byte[KEY_BYTES], "AES"));
            return key.whyUnsupported(Use.WRAP, mechanism).isEmpty()
                    ? key.wrapBytes(mechanism, new byte[SAMPLE_BYTES])
                    : key.encrypt(mechanism, new byte[SAMPLE_BYTES]);
        } catch (InvalidKeyException | Pkcs11Exception e) {
            throw new IOException(
                    "The token lacks CKM_AES_KEY_WRAP_KWP, and its CKM_AES_KEY_WRAP_PAD could not be checked: "
                            + e.getMessage(),
                    e);
        }
    }

    private static byte[] rightAnswer(int zeros) {
        RFC5649WrapEngine referee = new RFC5649WrapEngine(AESEngine.newInstance());
        referee.init(true, new KeyParameter(new byte[KEY_BYTES]));
        return referee.wrap(new byte[zeros], 0, zeros);
    }
}
