import java.nio.charset.StandardCharsets;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Security;
import java.security.Signature;
import java.util.Base64;
import java.util.Objects;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** Signs "Hello" with the key "ec" of the token in PKCS11RPC_URI, and prints the signature in Base64. */
class Sign {
    public static void main(String[] arguments) throws Exception {
        String uri = Objects.requireNonNull(System.getenv("PKCS11RPC_URI"), "Set PKCS11RPC_URI, as in the README.");
        char[] pin = null;
        byte[] message = "Hello".getBytes(StandardCharsets.UTF_8);

        Security.addProvider(new Pkcs11RpcProvider().configure(uri)); // as in PKCS11RPC_URI
        KeyStore store = KeyStore.getInstance("PKCS11RPC");
        store.load(null, pin); // null if the URI has a pin-source

        Signature signature = Signature.getInstance("SHA256withECDSA");
        signature.initSign((PrivateKey) store.getKey("ec", null)); // a label, or a PKCS#11 URI
        signature.update(message);
        byte[] signed = signature.sign();

        System.out.println(Base64.getEncoder().encodeToString(signed));
    }
}
