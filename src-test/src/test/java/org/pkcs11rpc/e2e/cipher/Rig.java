package org.pkcs11rpc.e2e.cipher;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.spec.AlgorithmParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.SecretKeySpec;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.NssToken;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.SoftwareKey;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.keystore.TokenKeySpec;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** A provider on a real token, and software keys to copy there, so that the JDK can check what it does with them. */
public final class Rig implements AutoCloseable {
    private static final Map<String, Rig> SHARED = new HashMap<>();

    private final String name;
    private final Generation generation;
    private final String uri;
    private final Pkcs11RpcProvider provider;
    private final Tap tap;

    private Rig(String name, Generation generation, String uri, Tap tap) {
        this.name = name;
        this.generation = generation;
        this.uri = uri;
        this.provider = new Pkcs11RpcProvider().configure(uri + "&pin-value=" + SoftHsm.PIN);
        this.tap = tap;
    }

    /** A rig on a server of the caller's own. */
    public static Rig on(Server server, String label) {
        return new Rig(label, server.generation(), server.uri(label), null);
    }

    /** A rig of the caller's own on the same token, with more settings, each after an ampersand. */
    public Rig with(String settings) {
        return new Rig(name, generation, uri + settings, null);
    }

    /** SoftHSM behind every generation, and NSS. They are shared, so make only temporary keys, and do not close them. */
    public static List<Rig> all() {
        return Stream.concat(Generation.selected().stream().map(Rig::softHsm), Stream.of(nss()))
                .toList();
    }

    public static List<Rig> bothModules() {
        return List.of(softHsm(), nss());
    }

    public static Rig softHsm() {
        return softHsm(Generation.newest());
    }

    public static synchronized Rig softHsm(Generation generation) {
        return SHARED.computeIfAbsent(
                generation.release(),
                unused -> new Rig(
                        Modules.selected().get(0),
                        generation,
                        StandardToken.server(generation).uri("web"),
                        null));
    }

    public static synchronized Rig nss() {
        return SHARED.computeIfAbsent(
                "NSS", unused -> new Rig("NSS", Generation.newest(), Nss.SERVER.uri(NssToken.LABEL), null));
    }

    /** A rig of the caller's own, with a tap that has these interceptors from the start. */
    public static Rig tapped(Interceptor... interceptors) {
        return tapped(Generation.newest(), interceptors);
    }

    public static Rig tapped(Generation generation, Interceptor... interceptors) {
        return tapped("SoftHSM", StandardToken.server(generation), "web", interceptors);
    }

    public static Rig tappedNss(Interceptor... interceptors) {
        return tapped("NSS", Nss.SERVER, NssToken.LABEL, interceptors);
    }

    private static Rig tapped(String name, Server server, String label, Interceptor... interceptors) {
        Tap tap = Tap.before(server);
        Stream.of(interceptors).forEach(tap::intercept);
        return new Rig(name, server.generation(), tap.uri(label), tap);
    }

    public static byte[] bytes(int length) {
        byte[] bytes = new byte[length];
        new Random(length).nextBytes(bytes);
        return bytes;
    }

    public static SecretKey aes(int bytes) {
        return new SecretKeySpec(bytes(bytes), "AES");
    }

    public static KeyPair pair(KeyType type) {
        SoftwareKey key = StandardToken.identity(type).key();
        return new KeyPair(key.publicKey(), key.privateKey());
    }

    public Provider provider() {
        return provider;
    }

    public Tap tap() {
        return tap;
    }

    public boolean isNss() {
        return name.startsWith("NSS");
    }

    /** Whether the server can carry the parameters of GCM, CTR and ECDH. */
    public boolean carriesStructures() {
        return generation.protocolVersion() >= 1;
    }

    public List<String> algorithms(String type) {
        List<String> names = provider.getServices().stream()
                .filter(service -> service.getType().equals(type))
                .map(Provider.Service::getAlgorithm)
                .toList();
        assertThat(names).isNotEmpty();
        return names;
    }

    /** A permanent key of the standard token. */
    public Key stored(String alias) throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
        store.load(null, null);
        return store.getKey(alias, null);
    }

    public SecretKey copy(SecretKey key) throws GeneralSecurityException {
        return copy(key, spec -> spec);
    }

    public SecretKey copy(SecretKey key, UnaryOperator<TokenKeySpec> attributes) throws GeneralSecurityException {
        return SecretKeyFactory.getInstance(key.getAlgorithm(), provider)
                .generateSecret(attributes.apply(TokenKeySpec.ofKey((SecretKeySpec) key)));
    }

    public PrivateKey copy(PrivateKey key) throws GeneralSecurityException {
        return copy(key, spec -> spec);
    }

    public PrivateKey copy(PrivateKey key, UnaryOperator<TokenKeySpec> attributes) throws GeneralSecurityException {
        return KeyFactory.getInstance(key.getAlgorithm(), provider)
                .generatePrivate(attributes.apply(TokenKeySpec.ofKey(new PKCS8EncodedKeySpec(key.getEncoded()))));
    }

    public Cipher cipher(String transformation, int mode, Key key, AlgorithmParameterSpec parameters)
            throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance(transformation, provider);
        cipher.init(mode, key, parameters);
        return cipher;
    }

    @Override
    public void close() {
        try (tap) {
            provider.close();
        }
    }

    @Override
    public String toString() {
        return name + " behind p11-kit " + generation.release();
    }

    private static final class Nss {
        static final Server SERVER = Server.startRemote(Generation.newest(), NssToken.create());
    }
}
