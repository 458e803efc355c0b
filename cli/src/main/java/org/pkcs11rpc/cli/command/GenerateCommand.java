package org.pkcs11rpc.cli.command;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.util.List;
import java.util.Locale;
import javax.crypto.KeyGenerator;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.cli.terminal.Report;
import org.pkcs11rpc.cli.terminal.Terminal;
import org.pkcs11rpc.cli.token.Target;
import org.pkcs11rpc.cli.token.TargetKeyStore;
import org.pkcs11rpc.keystore.TokenKey;
import org.pkcs11rpc.keystore.TokenKeySpec;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Generates a permanent key that cannot be exported. */
@Command(name = "generate", description = "Generate a key on the token.")
public final class GenerateCommand extends TokenCommand {
    private enum Type {
        P256("EC", 256),
        P384("EC", 384),
        P521("EC", 521),
        RSA2048("RSA", 2048),
        RSA3072("RSA", 3072),
        RSA4096("RSA", 4096),
        ED25519("Ed25519", 0),
        ED448("Ed448", 0),
        MLDSA44("ML-DSA-44", 0),
        MLDSA65("ML-DSA-65", 0),
        MLDSA87("ML-DSA-87", 0),
        AES128("AES", 128),
        AES256("AES", 256),
        HMAC256("HmacSHA256", 256),
        HMAC512("HmacSHA512", 512);

        private final String algorithm;
        private final int bits;

        Type(String algorithm, int bits) {
            this.algorithm = algorithm;
            this.bits = bits;
        }

        TokenKeySpec spec() {
            return bits == 0 ? TokenKeySpec.defaults() : TokenKeySpec.ofSize(bits);
        }

        @Override
        public String toString() {
            return name().toLowerCase(Locale.ROOT);
        }
    }

    @Option(names = "--label", paramLabel = "LABEL", description = LABEL_HELP)
    private @Nullable String label;

    @Option(names = "--type", paramLabel = "TYPE", description = "${COMPLETION-CANDIDATES}. Default: ${DEFAULT-VALUE}.")
    private Type type = Type.P256;

    @Option(names = "--uses", split = ",", paramLabel = "USE", description = NewKey.USES_HELP)
    private TokenKeySpec.Use[] uses = {};

    public GenerateCommand(Terminal terminal) {
        super(terminal);
    }

    @Override
    void run(Target given, Report report) throws IOException, GeneralSecurityException {
        Target target = given.labelled(label);
        NewKey.requireLabel(target);
        try (TargetKeyStore store = TargetKeyStore.open(pins(target))) {
            NewKey newKey = NewKey.confirm(target, store, dialogue());
            TokenKeySpec spec = uses.length == 0 ? type.spec() : type.spec().withUses(uses);
            Key key = generate(store.provider(), newKey.replaces() ? spec : newKey.permanent(spec));
            if (newKey.replaces()) {
                newKey.put(key, List.of());
            }
            newKey.report(report, "Generated", (TokenKey) key);
        }
    }

    private Key generate(Provider provider, TokenKeySpec spec) throws GeneralSecurityException {
        if (provider.getService("KeyGenerator", type.algorithm) != null) {
            KeyGenerator generator = KeyGenerator.getInstance(type.algorithm, provider);
            generator.init(spec);
            return generator.generateKey();
        }
        KeyPairGenerator generator = KeyPairGenerator.getInstance(type.algorithm, provider);
        generator.initialize(spec);
        return generator.generateKeyPair().getPrivate();
    }
}
