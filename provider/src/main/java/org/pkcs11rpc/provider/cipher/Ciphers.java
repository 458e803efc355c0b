package org.pkcs11rpc.provider.cipher;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.pkcs11rpc.provider.engine.Hash;
import org.pkcs11rpc.provider.engine.ServiceDefinition;

/** The {@code Cipher} rows of the service table. Each name has the same meaning as in SunJCE. */
public final class Ciphers {
    private static final String NIST_AES = "2.16.840.1.101.3.4.1";
    private static final List<Hash> OAEP_HASHES = List.of(
            Hash.SHA_1, Hash.SHA_224, Hash.SHA_256, Hash.SHA_384, Hash.SHA_512, Hash.SHA_512_224, Hash.SHA_512_256);

    private final List<ServiceDefinition> services = new ArrayList<>();

    private Ciphers() {
        aes("ECB/NoPadding", () -> new EcbMode(Padding.NONE), 1);
        add("AES/ECB/PKCS5Padding", () -> new EcbMode(Padding.PKCS5), "AES/ECB/PKCS7Padding", "AES", NIST_AES);
        add("AES/ECB/ISO10126Padding", () -> new EcbMode(Padding.ISO10126));
        aes("CBC/NoPadding", () -> new CbcMode(Padding.NONE), 2);
        add("AES/CBC/PKCS5Padding", () -> new CbcMode(Padding.PKCS5), "AES/CBC/PKCS7Padding");
        add("AES/CBC/ISO10126Padding", () -> new CbcMode(Padding.ISO10126));
        add("AES/CTR/NoPadding", CtrMode::new);
        aes("GCM/NoPadding", GcmMode::new, 6);
        aes("KW/NoPadding", () -> KeyWrapMode.KW, 5, "AESWrap");
        aes("KWP/NoPadding", () -> KeyWrapMode.KWP, 8, "AESWrapPad");
        add("AES/KW/PKCS5Padding", () -> KeyWrapMode.KW_PKCS5);
        for (int bits = 128; bits <= 256; bits += 64) {
            sized(bits, "KW/PKCS5Padding", () -> KeyWrapMode.KW_PKCS5, List.of());
        }

        rsa("PKCS1Padding", RsaMode.of(new RsaPadding.Pkcs1()), "RSA", "1.2.840.113549.1.1.1");
        rsa("NoPadding", RsaMode.of(new RsaPadding.None()));
        rsa("OAEPPadding", RsaMode.oaep(Hash.SHA_1), "1.2.840.113549.1.1.7");
        for (Hash hash : OAEP_HASHES) {
            String compact = "/OAEPWith" + hash.compactName() + "AndMGF1Padding";
            rsa("OAEPWith" + hash + "AndMGF1Padding", RsaMode.oaep(hash), "RSA/ECB" + compact, "RSA/NONE" + compact);
        }
    }

    public static List<ServiceDefinition> services() {
        return List.copyOf(new Ciphers().services);
    }

    /** Adds a mode and its variants for each key size. The last arcs of their OIDs are {@code arc}, +20 and +40. */
    private void aes(String suffix, Supplier<Mode> mode, int arc, String... shortNames) {
        add("AES/" + suffix, mode, shortNames);
        for (int step = 0; step < 3; step++) {
            int bits = 128 + 64 * step;
            List<String> aliases = new ArrayList<>(List.of(NIST_AES + "." + (arc + 20 * step)));
            Stream.of(shortNames).forEach(name -> aliases.add(name + "_" + bits));
            sized(bits, suffix, mode, aliases);
        }
    }

    private void sized(int bits, String suffix, Supplier<Mode> mode, List<String> aliases) {
        add("AES_" + bits + "/" + suffix, bits, mode, aliases);
    }

    private void rsa(String padding, Mode mode, String... otherNames) {
        List<String> aliases = new ArrayList<>(List.of(otherNames));
        aliases.add("RSA/NONE/" + padding);
        add("RSA/ECB/" + padding, Transformation.ANY_SIZE, () -> mode, aliases);
    }

    private void add(String name, Supplier<Mode> mode, String... aliases) {
        add(name, Transformation.ANY_SIZE, mode, List.of(aliases));
    }

    private void add(String name, int keyBits, Supplier<Mode> mode, List<String> aliases) {
        Transformation transformation = new Transformation(name, aliases, keyBits);
        services.add(new ServiceDefinition(
                "Cipher", name, context -> new CipherEngine(context, transformation, mode.get()), aliases));
    }
}
