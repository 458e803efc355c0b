package org.pkcs11rpc.keystore.config;

import java.io.IOException;
import java.util.Locale;
import java.util.Optional;

/** What the trusted certificates of a store must be trusted for: the OID of an extended key usage. */
public record TrustPurpose(String oid) {
    public static final String SERVER_AUTH = "1.3.6.1.5.5.7.3.1";
    public static final String EMAIL = "1.3.6.1.5.5.7.3.4";

    /** The names are those of p11-kit's {@code trust extract --purpose}. */
    static Optional<TrustPurpose> of(QueryReader query) throws IOException {
        String name = query.text(Setting.TRUST_PURPOSE).orElse(null);
        if (name == null) {
            return Optional.empty();
        }
        String oid = switch (name.toLowerCase(Locale.ROOT)) {
            case "server-auth" -> SERVER_AUTH;
            case "client-auth" -> "1.3.6.1.5.5.7.3.2";
            case "code-signing" -> "1.3.6.1.5.5.7.3.3";
            case "email" -> EMAIL;
            default -> name;
        };
        if (!oid.matches("[012](\\.(0|[1-9]\\d{0,38})){1,64}")) {
            throw QueryReader.invalid(
                    Setting.TRUST_PURPOSE, name, "server-auth, client-auth, code-signing, email or an OID");
        }
        return Optional.of(new TrustPurpose(oid));
    }
}
