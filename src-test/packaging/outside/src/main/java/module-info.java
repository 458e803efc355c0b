module outside {
    requires org.pkcs11rpc.provider;
}
