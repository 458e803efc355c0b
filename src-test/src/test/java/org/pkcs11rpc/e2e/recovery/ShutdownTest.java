package org.pkcs11rpc.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Signature;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.Counters.Counter;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What {@code close()} leaves behind. */
class ShutdownTest {
    @AutoClose
    private final Rig rig = new Rig();

    @Test
    void everyConnectionEndsWithFinalize() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap, "x-connections=2");
        KeyStore store = Rig.load(provider, SoftHsm.PIN);
        Load load = rig.own(new Load(8, Signer.three(store)));
        Await.until("the pool is full", () -> Rig.count(store, Counter.LOGINS) == 2);
        load.stop();
        tap.reset();

        provider.close();

        assertThat(tap.callNames()).containsExactly("C_Finalize", "C_Finalize");
        assertThat(tap.calls()).allMatch(call -> call.code() == Ckr.OK);
    }

    @Test
    void aRedeployedApplicationsClassLoaderIsCollected() {
        String uri = StandardToken.server(Generation.newest()).uri(Rig.TOKEN) + "&pin-value=" + SoftHsm.PIN;

        assertThat(Tools.java(Container.class).with(uri).output()).isEqualToIgnoringNewLines("collected");
    }

    /** Deploys the application with its own copy of the provider, and undeploys it. */
    static final class Container {
        private Container() {}

        public static void main(String[] arguments) throws Exception {
            WeakReference<ClassLoader> loader = deploy(arguments[0]);
            // JDK 17 itself keeps the latest loader that has used records (JDK-8078641), until the next one does.
            deploy(arguments[0]);
            Await.until("the class loader is collected", () -> {
                System.gc();
                return loader.get() == null;
            });
            System.out.println("collected");
        }

        private static WeakReference<ClassLoader> deploy(String uri) throws Exception {
            List<URL> path = new ArrayList<>();
            for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
                path.add(Path.of(entry).toUri().toURL());
            }
            try (URLClassLoader loader =
                    new URLClassLoader(path.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
                loader.loadClass(Application.class.getName())
                        .getMethod("run", String.class)
                        .invoke(null, uri);
                return new WeakReference<>(loader);
            }
        }
    }

    /** Keeps its keys in a static field, as applications do. */
    public static final class Application {
        static final List<Object> KEPT = new ArrayList<>();

        private Application() {}

        public static void run(String uri) throws Exception {
            try (Pkcs11RpcProvider provider = new Pkcs11RpcProvider().configure(uri)) {
                KeyStore store = KeyStore.getInstance("PKCS11RPC", provider);
                store.load(null, null);
                Signature signature = Signature.getInstance("SHA256withECDSA", provider);
                signature.initSign((PrivateKey) store.getKey("ec", null));
                KEPT.addAll(List.of(
                        store,
                        store.aliases(),
                        signature.sign(),
                        KeyPairGenerator.getInstance("EC", provider).generateKeyPair()));
            }
        }
    }
}
