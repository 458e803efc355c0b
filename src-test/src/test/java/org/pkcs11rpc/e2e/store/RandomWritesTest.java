package org.pkcs11rpc.e2e.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.security.Key;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import javax.crypto.KeyGenerator;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.pkcs11rpc.fixture.KeyType;
import org.pkcs11rpc.fixture.Modules;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.StandardToken;

/** Seeded writes through two stores of one provider, compared with a map. {@code -Dwrites.seeds=N} tries more. */
@ParameterizedClass
@MethodSource("org.pkcs11rpc.fixture.Modules#selected")
@Tag(Modules.TAG)
class RandomWritesTest {
    private static final int STEPS = 60;
    private static final List<String> ALIASES = List.of("a", "b", "c", "d", "e");

    private record Software(PrivateKey key, Expected.Private entry) {}

    @AutoClose
    private final Stores stores = new Stores();

    private final Map<String, Expected> model = new TreeMap<>();
    private final List<Software> pool = new ArrayList<>();
    private final List<String> history = new ArrayList<>();
    private final boolean nss;
    private final Server server;
    private final Provider provider;
    private final Authority issuer;

    RandomWritesTest(String module) throws Exception {
        nss = module.equals("NSS");
        server = stores.serveEmpty(module);
        provider = stores.provider(Stores.uriOf(server));
        Authority root = Authority.root("root");
        issuer = root.subordinate("issuer");
        for (Authority ca : List.of(root, issuer)) {
            pool.add(new Software(ca.pair().getPrivate(), new Expected.Private(ca.chain())));
        }
        var rsa = StandardToken.identity(KeyType.RSA).key();
        for (KeyPair pair : List.of(Authority.newPair(), new KeyPair(rsa.publicKey(), rsa.privateKey()))) {
            for (String name : List.of("one", "one", "two")) {
                pool.add(new Software(pair.getPrivate(), new Expected.Private(issuer.certify(name, pair.getPublic()))));
            }
        }
    }

    static IntStream seeds() {
        return IntStream.range(0, Integer.getInteger("writes.seeds", 1));
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void theStoreIsAMapThatLeavesNothingBehind(int seed) throws Exception {
        Random random = new Random(seed);
        List<KeyStore> both = List.of(Stores.load(provider, Stores.PIN), Stores.load(provider, Stores.PIN));
        try {
            for (int step = 0; step < STEPS; step++) {
                write(pick(random, both), pick(random, ALIASES), random);
                assertModel(pick(random, both));
            }
            server.restart();
            assertModel(stores.load(Stores.uriOf(server)));
            for (String alias : ALIASES) {
                delete(pick(random, both), alias);
                assertModel(pick(random, both));
            }
            assertThat(RawObjects.list(server)).isEmpty();
        } catch (Exception | AssertionError e) {
            throw new AssertionError("After " + history + " the token has " + RawObjects.list(server), e);
        }
    }

    private void write(KeyStore store, String alias, Random random) throws Exception {
        int index = random.nextInt(pool.size());

        switch (random.nextInt(9)) {
            case 0, 1, 2 -> put(store, alias, index);
            case 3 -> copy(store, pick(random, ALIASES), alias);
            case 4 -> generate(store, alias, pick(random, List.of("EC", "Ed25519", "AES", "HmacSHA256")));
            case 5, 6 -> trust(store, alias, index % 4);
            default -> delete(store, alias);
        }
    }

    private void put(KeyStore store, String alias, int index) throws Exception {
        Software software = pool.get(index);
        if (hasRoomFor(software.entry)) {
            history.add(alias + " = key " + index);
            store.setKeyEntry(alias, software.key, null, software.entry.certificates());
            model.put(alias, software.entry);
        }
    }

    /** On NSS, a third entry for one key could not tell which of two certificates is its own. */
    private boolean hasRoomFor(Expected entry) {
        return !nss
                || entry.publicKey().isEmpty()
                || model.values().stream()
                                .filter(other -> other.publicKey().equals(entry.publicKey()))
                                .count()
                        < 2;
    }

    private void copy(KeyStore store, String from, String to) throws Exception {
        if (store.isKeyEntry(from) && hasRoomFor(model.get(from))) {
            history.add(to + " = " + from);
            store.setEntry(to, store.getEntry(from, null), null);
            model.put(to, model.get(from));
        }
    }

    private void generate(KeyStore store, String alias, String algorithm) throws Exception {
        history.add(alias + " = new " + algorithm);
        if (algorithm.startsWith("E")) {
            KeyPair pair = KeyPairGenerator.getInstance(algorithm, provider).generateKeyPair();
            var entry = new Expected.Private(issuer.certify(alias, pair.getPublic()));
            store.setKeyEntry(alias, pair.getPrivate(), null, entry.certificates());
            model.put(alias, entry);
        } else {
            Key key = KeyGenerator.getInstance(algorithm, provider).generateKey();
            model.put(alias, new Expected.Secret(Expected.Secret.answerOf(key, provider)));
            store.setKeyEntry(alias, key, null, null);
        }
    }

    private void trust(KeyStore store, String alias, int index) throws Exception {
        history.add(alias + " = certificate " + index);
        X509Certificate certificate = pool.get(index).entry.chain().get(0);
        var entry = new Expected.Trusted(certificate);
        boolean inAnEntry =
                model.values().stream().anyMatch(other -> other.equals(entry) || other.equals(pool.get(index).entry));
        if (store.isKeyEntry(alias) || (nss && inAnEntry && !entry.equals(model.get(alias)))) {
            assertThatThrownBy(() -> store.setCertificateEntry(alias, certificate))
                    .isInstanceOf(KeyStoreException.class);
        } else if (hasRoomFor(entry)) {
            store.setCertificateEntry(alias, certificate);
            model.put(alias, entry);
        }
    }

    private void delete(KeyStore store, String alias) throws Exception {
        history.add("delete " + alias);
        store.deleteEntry(alias);
        model.remove(alias);
    }

    private void assertModel(KeyStore store) throws Exception {
        assertThat(Stores.aliases(store)).containsExactlyInAnyOrderElementsOf(model.keySet());
        for (var entry : model.entrySet()) {
            entry.getValue().assertAt(store, entry.getKey());
        }
    }

    private static <T> T pick(Random random, List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
