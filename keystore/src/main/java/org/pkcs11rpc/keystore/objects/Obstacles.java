package org.pkcs11rpc.keystore.objects;

import java.util.Locale;
import java.util.Optional;
import org.pkcs11rpc.keystore.connection.Mechanisms;
import org.pkcs11rpc.rpc.error.UnsupportedRequestException;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/** What is known, without asking the token, to stand in the way of using a key. */
public final class Obstacles {
    private Obstacles() {}

    /** A sentence with the cause and the remedy, or empty. */
    public static Optional<String> to(Use use, MechanismType type, TokenObject key, Mechanisms token) {
        try {
            token.checkCarried(type);
        } catch (UnsupportedRequestException e) {
            return Optional.of(String.valueOf(e.getMessage()));
        }
        AttributeType<Boolean> flag = flag(use);
        if (!key.allows(flag)) {
            return Optional.of("The key's " + flag + " is false. Use a key that is allowed to " + verb(use) + ".");
        }
        if (!token.offers(use, type)) {
            return Optional.of(
                    "The token does not " + verb(use) + " with " + type + ". Choose an algorithm that it offers.");
        }
        if (!key.allows(type)) {
            return Optional.of(
                    "The key's CKA_ALLOWED_MECHANISMS leaves out " + type + ". Choose an algorithm that it lists.");
        }
        return Optional.empty();
    }

    private static String verb(Use use) {
        return use.name().toLowerCase(Locale.ROOT);
    }

    private static AttributeType<Boolean> flag(Use use) {
        return switch (use) {
            case SIGN -> AttributeType.SIGN;
            case ENCRYPT -> AttributeType.ENCRYPT;
            case DECRYPT -> AttributeType.DECRYPT;
            case WRAP -> AttributeType.WRAP;
            case UNWRAP -> AttributeType.UNWRAP;
            case DERIVE -> AttributeType.DERIVE;
            default -> throw new IllegalArgumentException("No token key is used to " + verb(use));
        };
    }
}
