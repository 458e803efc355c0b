package org.pkcs11rpc.cli.token;

import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import org.pkcs11rpc.keystore.material.Curve;
import org.pkcs11rpc.keystore.material.KeyShape;

/** Keys and certificates, as people speak of them. */
public final class Words {
    private Words() {}

    public static String of(KeyShape shape) {
        if (shape instanceof KeyShape.Rsa rsa) {
            return "RSA " + rsa.bits();
        } else if (shape instanceof KeyShape.Dh dh) {
            return "DH " + dh.prime().bitLength();
        } else if (shape instanceof KeyShape.Secret secret) {
            return secret.algorithm() + (secret.bytes() > 0 ? " " + Byte.SIZE * secret.bytes() : "");
        }
        return shape instanceof Curve ? "EC " + shape : shape.toString();
    }

    public static String validity(X509Certificate certificate, Instant now) {
        Instant start = certificate.getNotBefore().toInstant();
        Instant end = certificate.getNotAfter().toInstant();
        if (now.isBefore(start)) {
            return "is NOT VALID before " + start;
        }
        LocalDate day = LocalDate.ofInstant(end, ZoneOffset.UTC);
        return now.isAfter(end)
                ? "EXPIRED on " + day
                : "expires on " + day + ", in "
                        + count(Duration.between(now, end).toDays(), "day");
    }

    public static String count(long number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }
}
